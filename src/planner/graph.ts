import { UserError } from '../errors/user-error.ts';
import { DataSets, type Output } from '../nodes/data-sets.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from '../nodes/model/ids.ts';
import type { Run } from '../nodes/node-kind.ts';
import { catalogId } from '../nodes/tables/ids.ts';
import { STUDY_ID } from '../nodes/tuning/ids.ts';
import type { Node } from '../pipeline/node/node.ts';
import { orderNodes } from '../pipeline/node/order-nodes.ts';
import type { Export } from '../pipeline/plan.ts';
import type { Problem } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { NODE_KINDS } from './node-kinds.ts';

/** The nodes that a run's tags call for, each after those that it waits for. */
export interface Graph {
  readonly nodes: readonly Node[];
  /** The named tables that those nodes make, or that the run takes from an earlier one. */
  readonly outputs: readonly Output[];
  readonly problems: readonly Problem[];
}

const ABSENCES = {
  [EARLIER_MODEL]: 'this experiment has no trained model yet. Run with --tags train first.',
  [EARLIER_PREDICTIONS]: 'this experiment has no test predictions yet. Run with --tags predict first.',
};

/** Makes a node wait for the contracts of what it reads, and lists the copies that its tables get. */
function connect(node: Node, dataSets: DataSets, tuned: readonly string[] = []): Node {
  const checks = node.id === catalogId('check', node.step.name) ? [] : dataSets.checksOf(node.needs);
  const copies = dataSets.outputs.flatMap((output): Export[] => {
    const isCopied = output.node === node.id && output.layer && output.save !== false && !dataSets.entryNameOf(output);
    return isCopied ? [{ table: output.table, path: `${output.layer}/${output.name}.parquet` }] : [];
  });
  return {
    ...node,
    paramsFrom: tuned.includes(node.id) ? STUDY_ID : node.paramsFrom,
    after: [...(node.after ?? []), ...checks],
    exports: [...(node.exports ?? []), ...copies],
  };
}

export function buildGraph(session: Session): Graph {
  const { settings } = session;
  const dataSets = new DataSets(session);
  const all = new Map<string, Node>();
  const wanted: string[] = [];
  const run: Run = {
    session,
    definition: session.code.definition,
    settings,
    dataSets,
    hasTag: (tag) => settings.tags.includes(tag),
    earlierNodes: () => [...all.values()],
    neededSoFar: () => orderNodes(all, wanted).nodes.map(({ id }) => id),
  };
  for (const kind of NODE_KINDS.toSorted((a, b) => Number(!a.hasFixedNames) - Number(!b.hasFixedNames)))
    for (const outputs of kind.outputs?.(run) ?? []) dataSets.declare(outputs);
  if (dataSets.problems.length > 0) return { nodes: [], outputs: [], problems: dataSets.problems };

  for (const kind of NODE_KINDS) {
    const own = kind.nodes?.(run) ?? [];
    for (const node of own) all.set(node.id, connect(node, dataSets, settings.tuning?.nodes));
    const ownIds = own.map(({ id }) => id);
    wanted.push(...(kind.wanted?.(run, ownIds) ?? []));
  }
  const { nodes, problems } = orderNodes(all, wanted);
  const made = dataSets.outputsOf(nodes.map(({ id }) => id));

  const { earlier } = settings;
  for (const [id, absence] of Object.entries(ABSENCES)) {
    const reader = earlier[id] ? undefined : nodes.find(({ needs }) => needs.includes(id));
    if (reader) problems.push({ step: reader.step, error: new UserError(absence) });
  }
  return { nodes, problems, outputs: [...made, ...dataSets.outputs.filter(({ node }) => earlier[node])] };
}
