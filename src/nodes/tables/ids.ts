import type { FeatureStep, MartStep, PipelineDefinition } from '../../pipeline/definition.ts';
import { type NodeId, nodeId } from '../../pipeline/node/node-id.ts';
import type { DataType } from '../../store/runs.ts';
import { outputName } from '../steps.ts';

export interface TargetMetadata {
  /** The columns that tell the rows apart, and by which they are sorted. */
  readonly keys: readonly string[];
  /** The columns that predictions keep. */
  readonly carried: readonly string[];
}

export interface JoinMetadata extends TargetMetadata {
  /** The columns that the label stage added. */
  readonly labelColumns: readonly string[];
}

export function martId({ output }: MartStep): NodeId {
  return nodeId('mart', output);
}

export function targetId({ targetUser }: PipelineDefinition, dataType: DataType): NodeId<TargetMetadata> {
  return nodeId('targetUser', targetUser ? outputName(targetUser, dataType) : dataType);
}

export function featureId(stage: 'feature' | 'label', feature: FeatureStep, dataType: DataType): NodeId {
  return nodeId(stage, outputName(feature, dataType));
}

export function joinId(dataType: DataType): NodeId<JoinMetadata> {
  return nodeId('join', dataType);
}

/** The node that loads, checks or saves the data set of this name. */
export function catalogId(action: 'load' | 'check' | 'save', name: string): NodeId {
  return nodeId(action, name);
}
