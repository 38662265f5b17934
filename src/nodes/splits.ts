import type { PipelineDefinition, SplitStep } from '../pipeline/definition.ts';
import type { Settings } from '../pipeline/plan.ts';
import type { DataType } from '../store/runs.ts';
import { DATA_TYPES } from './steps.ts';

/** The step that decides the rows: targetUser, else the label, else the first feature. */
function rowStep({ targetUser, label, features }: PipelineDefinition): SplitStep | undefined {
  return targetUser ?? label ?? features?.[0];
}

export function inputNames({ inputs }: SplitStep, dataType: DataType): readonly string[] | undefined {
  return Array.isArray(inputs) ? inputs : (inputs as Partial<Record<DataType, string[]>>)[dataType];
}

export function outputName({ output }: SplitStep, dataType: DataType): string {
  if (typeof output === 'string') return `${output}_${dataType}`;
  return output[dataType] ?? `${Object.values(output)[0]}_${dataType}`;
}

/** A list of inputs makes train and test. A val source exists only where `inputs.val` names one. */
export function splitsOf(definition: PipelineDefinition): DataType[] {
  const step = rowStep(definition);
  if (!step) return [];
  return Array.isArray(step.inputs) ? ['train', 'test'] : DATA_TYPES.filter((dataType) => inputNames(step, dataType));
}

export function hasValidation(definition: PipelineDefinition): boolean {
  return definition.model?.split !== undefined || splitsOf(definition).includes('val');
}

export function labelSplits(definition: PipelineDefinition, { hasTestLabels }: Settings): DataType[] {
  const { label } = definition;
  return label
    ? splitsOf(definition).filter((split) => split !== 'test' || (hasTestLabels && inputNames(label, split)))
    : [];
}
