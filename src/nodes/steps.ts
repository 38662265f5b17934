import type { MartStep, PipelineDefinition, PostStep, SplitStep } from '../pipeline/definition.ts';
import type { Settings } from '../pipeline/plan.ts';
import type { Step } from '../pipeline/problems.ts';
import type { DataType } from '../store/runs.ts';

// Each part of a definition as a Step: its title in messages, its place in the source and its functions.

export const DATA_TYPES: readonly DataType[] = ['train', 'val', 'test'];

export function tableStep(kind: string, spec: MartStep | SplitStep | PostStep): Step {
  const { output, build, cache } = spec;
  const [key, name] = typeof output === 'string' ? ['output', output] : (Object.entries(output)[0] ?? ['output', '']);
  return {
    title: `${kind} ${JSON.stringify(name)}`,
    name,
    landmarks: [[key, name], [kind]],
    functions: [build, 'run' in spec && spec.run],
    cache,
  };
}

export function encoderStep({ label }: PipelineDefinition): Step {
  const { name, build } = label!.encode!;
  return {
    title: `label encoder ${JSON.stringify(name)}`,
    name,
    landmarks: [['name', name], ['encode']],
    functions: [build],
  };
}

export function splitStep({ model }: PipelineDefinition): Step {
  return { title: 'split', name: 'split', landmarks: [['split']], functions: [model!.split], cache: model!.cache };
}

export function modelStep({ model }: PipelineDefinition): Step {
  const { estimator, preprocess, trainOnly, tuning, cache } = model!;
  return {
    title: `model ${JSON.stringify(estimator.name)}`,
    name: estimator.name,
    landmarks: [['name', estimator.name], ['estimator']],
    functions: [
      estimator.build,
      preprocess?.build,
      trainOnly,
      tuning?.estimatorTrial,
      tuning?.preprocessTrial,
      tuning?.trainOnlyTrial,
    ],
    cache,
  };
}

export function tuningStep(definition: PipelineDefinition): Step {
  const { functions, cache } = modelStep(definition);
  return {
    title: 'tuning',
    name: 'tuning',
    landmarks: [['tuning']],
    functions: [...functions, definition.model!.tuning!.score],
    cache,
  };
}

export function evaluateStep({ post }: PipelineDefinition): Step {
  return { title: 'evaluate', name: 'evaluate', landmarks: [['evaluate']], functions: [post!.evaluate] };
}

/** A step that cairnml adds, which has no function of the user's. */
export function automaticStep(title: string, name: string): Step {
  return { title, name, landmarks: [], functions: [] };
}

export function martSteps({ marts = {} }: PipelineDefinition): { mart: MartStep; layer: string }[] {
  const { rawToIntermediate = [], intermediateToPrimary = [], primaryToPrimary = [] } = marts;
  return [
    ...rawToIntermediate.map((mart) => ({ mart, layer: '02_intermediate' })),
    ...[...intermediateToPrimary, ...primaryToPrimary].map((mart) => ({ mart, layer: '03_primary' })),
  ];
}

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
