import type { EncoderFacts, ModelFacts } from '../../models/stored-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Settings } from '../../pipeline/plan.ts';
import type { DataType } from '../../store/runs.ts';
import { labelSplits } from '../splits.ts';

export interface SplitFacts {
  readonly kind: 'holdOut' | 'folds' | 'listedFolds';
}

export const ENCODER_ID: NodeId<EncoderFacts> = 'label:encoder';
export const SPLIT_ID: NodeId<SplitFacts> = 'model:split';
export const FOLD_ID: NodeId<ModelFacts> = 'model:fold';
export const FIT_ID: NodeId<ModelFacts> = 'model:fit';
export const PREDICT_ID: NodeId<ModelFacts> = 'model:predict';
export const RELABEL_ID: NodeId<ModelFacts> = 'join:labels';
/** These two stand for checkpoints of earlier runs. */
export const EARLIER_MODEL: NodeId<ModelFacts> = 'earlier:model';
export const EARLIER_PREDICTIONS: NodeId<ModelFacts> = 'earlier:predictions';

/** The node that has the run's model. */
export function modelIdOf({ tags }: Settings): NodeId<ModelFacts> {
  return tags.includes('train') ? FIT_ID : EARLIER_MODEL;
}

/** The node that has one split's predictions. */
export function predictionsIdOf(
  definition: PipelineDefinition,
  settings: Settings,
  split: DataType,
): NodeId<ModelFacts> {
  if (split !== 'test') return modelIdOf(settings);
  if (settings.tags.includes('predict')) return PREDICT_ID;
  const relabels = settings.tags.includes('evaluate') && labelSplits(definition, settings).includes('test');
  return relabels ? RELABEL_ID : EARLIER_PREDICTIONS;
}
