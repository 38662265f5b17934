import type { PostStep } from '../../pipeline/definition.ts';
import { type NodeId, nodeId } from '../../pipeline/node/node-id.ts';
import type { DataType, StoredMetrics } from '../../store/runs.ts';
import type { Diagnostics } from './diagnostics/diagnose.ts';

export interface EvaluationMetadata {
  readonly metrics?: StoredMetrics;
  readonly diagnostics?: Diagnostics;
  /** Absent where no class is set apart, as among three. */
  readonly positiveLabel?: string;
}

export function evaluateId(dataType: DataType): NodeId<EvaluationMetadata> {
  return nodeId('evaluate', dataType);
}

export function postId({ output }: PostStep): NodeId {
  return nodeId('post', output);
}
