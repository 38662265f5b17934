import { DATA_TYPES } from '../../nodes/steps.ts';
import { joinId } from '../../nodes/tables/ids.ts';
import { splitNodeId } from '../../pipeline/node/node-id.ts';
import type { PlannedNode } from '../../pipeline/plan.ts';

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

/** The splits of one step get the same name, and so share a box. */
function identify({ id, stage, name, dataType }: PlannedNode): { kind: string; name: string } {
  const { kind, detail } = splitNodeId(id);
  if (DATA_TYPES.some((dataType) => id === joinId(dataType))) return { kind, name: 'model input' };
  return { kind: kind === 'evaluate' ? stage : kind, name: dataType ? name : detail };
}

/** `nodes` each come after those that they wait for. A node that is not shown passes its own waits on. */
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
