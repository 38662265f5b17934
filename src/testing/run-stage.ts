import { refuseUnknown } from '../errors/options.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { DATA_TYPES, inputNames, martSteps, outputName, tableStep } from '../nodes/steps.ts';
import type { MartStep, PipelineDefinition, SplitStep } from '../pipeline/definition.ts';
import type { DataType } from '../store/runs.ts';
import type { Row } from '../table/convert/rows.ts';
import { runPipeline } from './run-pipeline.ts';
import type { TestOptions } from './test-project.ts';

export interface StageTestOptions extends TestOptions {
  /** `train` by default. */
  readonly dataType?: DataType;
}

/** A pipeline of one step, with the marts that it may read, and what to run and load for that step's rows. */
interface Excerpt {
  readonly stages: Partial<PipelineDefinition>;
  readonly tag: string;
  readonly output: string;
}

/** The marts that make these names, and those that they read in turn. */
function martsFor(names: readonly string[], marts: readonly MartStep[]): MartStep[] {
  const makers = marts.filter(({ output }) => names.includes(output));
  if (makers.length === 0) return [];
  const others = marts.filter((mart) => !makers.includes(mart));
  return [
    ...martsFor(
      makers.flatMap(({ inputs }) => inputs),
      others,
    ),
    ...makers,
  ];
}

/** A val split cannot run alone, so every split runs as train, and only its function is told which it is. */
function asTrain<S extends SplitStep>(step: S, dataType: DataType): S {
  const { build } = step;
  const train = inputNames(step, dataType);
  if (!train) throw new UserError(`the step has no inputs.${dataType}. Choose another dataType.`);
  const told: SplitStep['build'] = build && ((tables, context) => build(tables, { ...context, dataType }));
  return { ...step, inputs: { train }, build: told };
}

function excerpt(definition: PipelineDefinition, name: string, dataType: DataType, given: readonly string[]): Excerpt {
  const { targetUser, features = [], label } = definition;
  const marts = martSteps(definition).map(({ mart }) => mart);
  const steps = [targetUser, ...features, label].filter((step) => step !== undefined);
  const nameOf = (step: SplitStep | MartStep): string => tableStep('step', step).name;
  const step = steps.find((candidate) => nameOf(candidate) === name);
  if (!step) {
    if (!marts.some(({ output }) => output === name)) throw unknownName('step', name, [...marts, ...steps].map(nameOf));
    const needed = martsFor(
      [name],
      marts.filter(({ output }) => !given.includes(output)),
    );
    return { stages: { marts: { rawToIntermediate: needed } }, tag: 'mart', output: name };
  }
  const stages = {
    marts: definition.marts,
    ...(step === targetUser && { targetUser: asTrain(targetUser, dataType) }),
    ...(step === label && { label: { ...asTrain(label, dataType), encode: undefined } }),
    features: features.filter((feature) => feature === step).map((feature) => asTrain(feature, dataType)),
  };
  return { stages, tag: 'train', output: outputName(step, 'train') };
}

/** Runs one mart, targetUser, feature or label step, named by its `output`, with a run's checks, and gives its rows. */
export async function runStage<P>(
  pipeline: PipelineDefinition<P>,
  name: string,
  options: StageTestOptions = {},
): Promise<Row[]> {
  refuseUnknown(options, ['data', 'params', 'env', 'runDate', 'projectDir', 'dataType']);
  const { dataType = 'train', ...shared } = options;
  if (!DATA_TYPES.includes(dataType)) throw unknownName('dataType', dataType, DATA_TYPES);
  const definition = pipeline as PipelineDefinition;
  const { stages, tag, output } = excerpt(definition, name, dataType, Object.keys(shared.data ?? {}));
  const { path, params, dataSets, allow } = definition;
  const alone = { name: definition.name, path: { ...path, subdirOrder: [] }, params, dataSets, allow, ...stages };
  const run = await runPipeline(alone, { ...shared, tags: [tag] });
  return run.rows(output).finally(run.remove);
}
