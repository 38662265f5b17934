import type { Output } from '../nodes/data-sets.ts';
import { extensionOf } from '../nodes/extension.ts';
import { FIT_ID } from '../nodes/model/fit.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS, PREDICT_ID, RELABEL_ID } from '../nodes/model/predict.ts';
import { SPLIT_ID } from '../nodes/model/split.ts';
import { postId } from '../nodes/post/post-step.ts';
import { hasValidation, inputNames, outputName, splitsOf } from '../nodes/splits.ts';
import { automaticStep, martSteps, modelStep, splitStep, tableStep, tuningStep } from '../nodes/steps.ts';
import { joinId } from '../nodes/tables/join.ts';
import { STUDY_ID } from '../nodes/tuning/settings.ts';
import type { PipelineDefinition, SplitStep } from '../pipeline/definition.ts';
import type { Settings } from '../pipeline/plan.ts';
import type { DataType } from '../store/runs.ts';

const LAYERS = { targetUser: '03_primary', feature: '04_feature', label: '04_feature' } as const;

export function modelIdOf({ tags }: Settings): string {
  return tags.includes('train') ? FIT_ID : EARLIER_MODEL;
}

export function labelSplits(definition: PipelineDefinition, { hasTestLabels }: Settings): DataType[] {
  const { label } = definition;
  return label
    ? splitsOf(definition).filter((split) => split !== 'test' || (hasTestLabels && inputNames(label, split)))
    : [];
}

function splitOutputs(stage: keyof typeof LAYERS, spec: SplitStep, splits: readonly DataType[]): Output[] {
  return splits.map((dataType) => {
    const name = outputName(spec, dataType);
    const family = typeof spec.output === 'string' ? spec.output : undefined;
    const step = tableStep(stage, spec);
    return {
      name,
      family,
      dataType,
      node: `${stage}:${name}`,
      table: 'table',
      stage,
      step,
      layer: LAYERS[stage],
      save: spec.save,
    };
  });
}

function predictionOutputs(definition: PipelineDefinition, settings: Settings): Output[] {
  const { tags } = settings;
  const relabels = tags.includes('evaluate') && labelSplits(definition, settings).includes('test');
  const testId = tags.includes('predict') ? PREDICT_ID : relabels ? RELABEL_ID : EARLIER_PREDICTIONS;
  const splits: DataType[] = hasValidation(definition) ? ['train', 'val', 'test'] : ['train', 'test'];
  return splits.map((dataType) => ({
    ...{
      name: `predictions_${dataType}`,
      family: 'predictions',
      dataType,
      stage: 'model',
      step: modelStep(definition),
    },
    ...(dataType === 'test' ? { node: testId, table: 'table' } : { node: modelIdOf(settings), table: dataType }),
    layer: '07_model_output',
    // Predictions that an earlier run made were saved by that run.
    save: dataType !== 'test' || tags.includes('predict'),
  }));
}

/** Every named table that the pipeline can make, grouped by step. */
export function outputsOf(definition: PipelineDefinition, settings: Settings): Output[][] {
  const { targetUser, features = [], label, model, post } = definition;
  const splits = splitsOf(definition);
  const modelInput = { table: 'table', layer: '05_model_input' };
  const joinStep = automaticStep('the join', 'join');
  const groups: (Output[] | undefined)[] = [
    splits.map((dataType) => ({
      ...{ name: `model_input_${dataType}`, family: 'model_input', dataType },
      ...{ ...modelInput, node: joinId(dataType), stage: 'join', step: joinStep },
    })),
    model?.split && [
      { ...modelInput, name: 'model_input_split', node: SPLIT_ID, stage: 'model', step: splitStep(definition) },
    ],
    model && predictionOutputs(definition, settings),
    settings.tuning &&
      Object.entries({ tuning_study: 'table', tuning_best_result: 'best' }).map(([name, table]) => ({
        name,
        table,
        node: STUDY_ID,
        stage: 'tuning',
        step: tuningStep(definition),
      })),
    ...martSteps(definition).map(({ mart, layer }): Output[] => [
      {
        name: mart.output,
        node: `mart:${mart.output}`,
        table: 'table',
        stage: 'mart',
        step: tableStep('mart', mart),
        layer,
      },
    ]),
    targetUser && splitOutputs('targetUser', targetUser, splits),
    ...features.map((feature) => splitOutputs('feature', feature, splits)),
    label && splitOutputs('label', label, labelSplits(definition, settings)),
    ...(post?.steps ?? []).map((step): Output[] => [
      { name: step.output, node: postId(step), table: 'table', stage: 'post', step: tableStep('post', step) },
    ]),
    ...(extensionOf(definition)?.outputs ?? []).map((output) => [output]),
  ];
  return groups.filter((group): group is Output[] => group !== undefined && group.length > 0);
}
