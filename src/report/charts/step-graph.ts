import { Graph, layout } from '@dagrejs/dagre';
import { DATA_TYPES } from '../../nodes/steps.ts';
import { joinId } from '../../nodes/tables/ids.ts';
import { splitNodeId, splitPartId } from '../../pipeline/node/node-id.ts';
import type { PlannedNode } from '../../pipeline/plan.ts';
import type { NodeOutcome } from '../../store/runs.ts';
import { duration, shorten } from '../../values/format.ts';
import { type Html, html } from '../html.ts';

/** One box of the graph: a step with all its splits, or in a large pipeline a whole kind of step. */
export interface Box {
  readonly kind: string;
  readonly name: string;
  readonly nodeIds: readonly string[];
  /** The places of the boxes that it follows directly. */
  readonly after: readonly number[];
}

/** More steps of one kind than this share a box. It keeps the graph readable, and its layout quick. */
const MOST_OF_A_KIND = 10;

/** A stored plan has no label but the id. The splits of one step get the same name, and so share a box. */
function identify({ id, stage, name, dataType }: PlannedNode): { kind: string; name: string } {
  const { kind, detail } = splitNodeId(id);
  if (DATA_TYPES.some((dataType) => id === joinId(dataType))) return { kind, name: 'model input' };
  return { kind: kind === 'evaluate' ? stage : kind, name: dataType ? name : detail };
}

/** `nodes` must be in dependency order. The edges into a hidden node lead on to the nodes that wait for it. */
export function groupSteps(nodes: readonly PlannedNode[], isShown: (id: string) => boolean): Box[] {
  const shown = nodes.filter(({ id }) => isShown(id)).map((node) => ({ id: node.id, ...identify(node) }));
  const names = new Map(shown.map(({ kind }) => [kind, new Set<string>()]));
  for (const { kind, name } of shown) names.get(kind)!.add(name);
  const boxes: { kind: string; name: string; nodeIds: string[] }[] = [];
  const places = new Map<string, number>();
  for (const { id, kind, name: own } of shown) {
    const { size } = names.get(kind)!;
    const name = size > MOST_OF_A_KIND ? `${size} steps` : own;
    let place = boxes.findIndex((box) => box.kind === kind && box.name === name);
    if (place < 0) place = boxes.push({ kind, name, nodeIds: [] }) - 1;
    boxes[place]!.nodeIds.push(id);
    places.set(id, place);
  }

  const waits = boxes.map(() => new Set<number>());
  const standsFor = new Map<string, number[]>();
  for (const { id, stage, waitsFor } of nodes) {
    const earlier = waitsFor.flatMap((input) => standsFor.get(input) ?? []);
    const place = places.get(id);
    // Post steps wait for one another only to keep their order, so they stand side by side.
    standsFor.set(id, place === undefined || stage === 'post' ? [...new Set(earlier)] : [place]);
    for (const other of place === undefined ? [] : earlier) if (other !== place) waits[place!]!.add(other);
  }
  const ancestors = waits.map((direct) => {
    const all = new Set(direct);
    for (const place of all) for (const further of waits[place]!) all.add(further);
    return all;
  });
  return boxes.map((box, place) => {
    const direct = [...waits[place]!];
    const isImplied = (one: number): boolean => direct.some((other) => other !== one && ancestors[other]!.has(one));
    return { ...box, after: direct.filter((one) => !isImplied(one)) };
  });
}

const [WIDTH, HEIGHT] = [128, 58];
const STATUSES = ['failed', 'ran', 'reused', 'skipped'] as const;

interface Point {
  readonly x: number;
  readonly y: number;
}

function compact(rows: number): string {
  if (rows < 10_000) return String(rows);
  return rows < 999_500 ? `${Math.round(rows / 1000)}k` : `${(rows / 1e6).toFixed(1)}M`;
}

function drawBox({ kind, name }: Box, outcomes: readonly NodeOutcome[], { x, y }: Point): Html {
  const status = STATUSES.find((wanted) => outcomes.some((outcome) => outcome.status === wanted)) ?? 'skipped';
  const rows = outcomes.reduce((sum, outcome) => sum + (outcome.rows ?? 0), 0);
  const time = duration(outcomes.reduce((sum, { ms }) => sum + ms, 0));
  const detail = [status === 'ran' ? time : status, ...(rows > 0 ? [`${compact(rows)} rows`] : [])].join(' · ');
  return html`<g class="${status}" transform="translate(${x - WIDTH / 2} ${y - HEIGHT / 2})"><title>${kind} ${name}: ${status}</title>
<rect width="${WIDTH}" height="${HEIGHT}" rx="7"/><svg width="${WIDTH - 4}" height="${HEIGHT}">
<text class="kind" x="9" y="16">${kind}</text><text class="name" x="9" y="33">${shorten(name, 16)}</text>
<text x="9" y="49">${detail}</text></svg></g>`;
}

/** From one box's right side to the next one's left, level through the gaps that the layout left between. */
function drawEdge(from: Point, to: Point, bends: readonly Point[], columns: ReadonlySet<number>): Html {
  const passed = bends.filter(({ x }) => columns.has(x) && x > from.x && x < to.x);
  let last = from;
  const curves = [...passed, to].map((next) => {
    const middle = (last.x + WIDTH / 2 + next.x - WIDTH / 2) / 2;
    const curve = `H${last.x + WIDTH / 2}C${middle} ${last.y} ${middle} ${next.y} ${next.x - WIDTH / 2} ${next.y}`;
    last = next;
    return curve;
  });
  return html`<path d="M${from.x + WIDTH / 2} ${from.y}${curves.join('')}"/>`;
}

/** A worker mostly reports the same pipeline again, and the layout is half of a report's time. */
let lastLayout: { readonly shape: string; readonly graph: Graph } | undefined;

function layOut(boxes: readonly Box[]): Graph {
  const shape = JSON.stringify(boxes.map(({ after }) => after));
  if (lastLayout?.shape === shape) return lastLayout.graph;
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 10, ranksep: 20, edgesep: 6, marginx: 2, marginy: 2 });
  for (const index of boxes.keys()) graph.setNode(`box${index}`, { width: WIDTH, height: HEIGHT });
  for (const [index, { after }] of boxes.entries())
    for (const earlier of after) graph.setEdge(`box${earlier}`, `box${index}`, {});
  layout(graph);
  lastLayout = { shape, graph };
  return graph;
}

/** The steps from left to right. A box adds up the times and rows of a step's splits or folds. */
export function stepGraph(nodes: readonly PlannedNode[], outcomes: readonly NodeOutcome[]): Html {
  const byNode = new Map<string, NodeOutcome[]>(nodes.map(({ id }) => [id, []]));
  for (const outcome of outcomes) (byNode.get(outcome.id) ?? byNode.get(splitPartId(outcome.id).node))?.push(outcome);
  const outcomesOf = (ids: readonly string[]): NodeOutcome[] => ids.flatMap((id) => byNode.get(id)!);
  const boxes = groupSteps(nodes, (id) => byNode.get(id)!.length > 0);
  const graph = layOut(boxes);
  const places: Point[] = boxes.map((_, index) => graph.node(`box${index}`));
  const columns = new Set(places.map(({ x }) => x));
  const edges = boxes.flatMap(({ after }, index) =>
    after.map((earlier) => {
      const { points } = graph.edge(`box${earlier}`, `box${index}`);
      return drawEdge(places[earlier]!, places[index]!, points, columns);
    }),
  );
  const { width, height } = graph.graph();
  return html`<div class="scroll"><svg class="steps" role="img" aria-label="The steps of the run" viewBox="0 0 ${width} ${height}"
style="max-width:${width}px;min-width:${Math.round(width * 0.74)}px">${edges}
${boxes.map((box, index) => drawBox(box, outcomesOf(box.nodeIds), places[index]!))}</svg></div>`;
}
