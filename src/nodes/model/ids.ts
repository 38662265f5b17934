import type { EncoderMetadata, ModelMetadata } from '../../models/stored-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Settings } from '../../pipeline/plan.ts';
import type { DataType } from '../../store/runs.ts';
import { labelSplits } from '../steps.ts';

/** What a built-in split keeps apart, which the folds of an ensemble then do too. */
export interface SplitStructure {
  readonly groupCol?: string;
  readonly timeCol?: string;
  /** A period such as `7 days`, or a number where time is one. */
  readonly gap?: string | number;
}

export interface SplitMetadata {
  /** Absent for a split of the user's own. */
  readonly structure?: SplitStructure;
  readonly kind: 'holdOut' | 'folds' | 'listedFolds';
}

export const ENCODER_ID: NodeId<EncoderMetadata> = 'label:encoder';
export const SPLIT_ID: NodeId<SplitMetadata> = 'model:split';
export const FOLD_ID: NodeId<ModelMetadata> = 'model:fold';
export const FIT_ID: NodeId<ModelMetadata> = 'model:fit';
export const THRESHOLD_ID: NodeId<ModelMetadata> = 'model:threshold';

/** One fit of an ensemble's member. */
export interface MemberMetadata {
  /** The pipeline's fold that it belongs to, or 0. */
  readonly host: number;
  readonly fit: string;
  readonly rows: string;
  readonly outputs?: number;
}

/** The node that counts the fits of an ensemble's members, and the one that has a part for each. */
export interface MembersIds {
  readonly list: string;
  readonly fits: NodeId<MemberMetadata>;
}

export const FOLD_MEMBERS: MembersIds = { list: 'model:foldMembers', fits: 'model:foldMember' };
export const FIT_MEMBERS: MembersIds = { list: 'model:members', fits: 'model:member' };
/** The nodes that fit the model or a part of it. */
export const FITTING_IDS = [FOLD_ID, FIT_ID, ...[FOLD_MEMBERS, FIT_MEMBERS].flatMap(({ list, fits }) => [list, fits])];
export const PREDICT_ID: NodeId<ModelMetadata> = 'model:predict';
export const RELABEL_ID: NodeId<ModelMetadata> = 'join:labels';
/** The next two ids stand for checkpoints of earlier runs. */
export const EARLIER_MODEL: NodeId<ModelMetadata> = 'earlier:model';
export const EARLIER_PREDICTIONS: NodeId<ModelMetadata> = 'earlier:predictions';

/** The nodes that may have a run's model. The first that the run has counts. */
export const MODEL_IDS = [THRESHOLD_ID, FIT_ID, EARLIER_MODEL];

/** The node that has the run's model. */
export function modelIdOf({ model }: PipelineDefinition, { tags }: Settings): NodeId<ModelMetadata> {
  if (!tags.includes('train')) return EARLIER_MODEL;
  return model?.threshold === undefined ? FIT_ID : THRESHOLD_ID;
}

/** The node that has one split's predictions. */
export function predictionsIdOf(
  definition: PipelineDefinition,
  settings: Settings,
  split: DataType,
): NodeId<ModelMetadata> {
  if (split !== 'test') return modelIdOf(definition, settings);
  if (settings.tags.includes('predict')) return PREDICT_ID;
  const relabels = settings.tags.includes('evaluate') && labelSplits(definition, settings).includes('test');
  return relabels ? RELABEL_ID : EARLIER_PREDICTIONS;
}
