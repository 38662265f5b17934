import { MOST_PARTITIONS } from '../../config/engine.ts';
import { UserError } from '../../errors/user-error.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import { nodeId } from '../../pipeline/node/node-id.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';

/** What engine.yml says for this node's step, else for its stage, else for all. */
export function partitionCount({ settings }: Session, { stage, step }: NodeHead): number {
  const { stages, partitions = 1 } = settings.config.engine;
  const [ofStep, ofStage] = [step.name, stage].map((name) => (Object.hasOwn(stages, name) ? stages[name] : undefined));
  return ofStep?.partitions ?? ofStage?.partitions ?? partitions;
}

/** The node that runs once for each partition of `whole`, which then only gathers them. */
export function partHead(whole: NodeHead, count: number): NodeHead {
  const { id, stage, step, summary, dataType, needs, sources, after } = whole;
  return {
    id: nodeId('part', id),
    stage,
    step,
    dataType,
    needs,
    sources,
    after,
    summary: `partition of ${summary ?? step.title}${dataType ? ` (${dataType})` : ''}`,
    // One more than the limit is enough to be refused.
    partsFrom: Math.min(count, MOST_PARTITIONS + 1),
  };
}

export function requireFewPartitions({ node }: Scope): void {
  if (Number(node.partsFrom) <= MOST_PARTITIONS) return;
  throw new UserError(
    `its source has over ${MOST_PARTITIONS} partitions. Narrow its filepath, use coarser folders, or partition by keys.`,
  );
}
