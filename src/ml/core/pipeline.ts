import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { Estimator, fitStage } from './estimator.ts';
import { type FitContext, type FitResult, prefixedSnapshots } from './fit-context.ts';
import { param } from './param.ts';
import { warnOfInSampleScores } from './predictor-of.ts';
import { registerBuiltIn } from './registry.ts';
import type { Stage } from './stage.ts';
import { blaming } from './stage-error.ts';
import { refuseRepeatedStages, runStages, schemaThrough } from './stage-list.ts';
import { Model, Transformer } from './transformer.ts';

const modelParams = {
  stages: param.custom<readonly Transformer[]>(
    'The stages, in the order in which they run.',
    'a list of transformers and fitted models',
    (value) => Array.isArray(value) && value.every((stage) => stage instanceof Transformer),
  ),
};

/** A fitted pipeline, which runs its stages in turn. */
export class PipelineModel<const Stages extends readonly Transformer[] = readonly Transformer[]> extends Model<
  typeof modelParams,
  undefined
> {
  static {
    registerBuiltIn(PipelineModel, 'PipelineModel', modelParams);
  }

  constructor(given: { readonly stages: Stages }) {
    super(given, undefined);
  }

  get stages(): Stages {
    return this.params.stages as Stages;
  }

  protected override checkParams(): void {
    refuseRepeatedStages(this.stages);
  }

  override transformSchema(schema: Schema): Promise<Schema> {
    return schemaThrough(this.stages, schema);
  }

  protected apply(input: Table): Promise<Table> {
    return runStages(this.stages, input, schemaOf, (stage, table) => stage.transform(table));
  }

  override async audit(input: Table): Promise<void> {
    await runStages(this.stages, input, schemaOf, async (stage, table) => {
      await stage.audit(table);
      return stage.transform(table);
    });
  }
}

function schemaOf(table: Table): Promise<Schema> {
  return table.schema();
}

const params = {
  stages: param.custom<readonly Stage[]>(
    'The stages, each after those whose columns it reads.',
    'a list of transformers and estimators',
    (value) =>
      Array.isArray(value) && value.every((stage) => stage instanceof Transformer || stage instanceof Estimator),
  ),
};

type FittedStage<Given> = Given extends { fit(table: Table): Promise<infer Fitted extends Transformer> }
  ? Fitted
  : Given extends Transformer
    ? Given
    : Transformer;

type FittedPipeline<Stages extends readonly Stage[]> = PipelineModel<{
  readonly [Position in keyof Stages]: FittedStage<Stages[Position]>;
}>;

/** Fits its stages in turn, each on the output of those before it. */
export class Pipeline<const Stages extends readonly Stage[] = readonly Stage[]> extends Estimator<
  typeof params,
  FittedPipeline<Stages>
> {
  static {
    registerBuiltIn(Pipeline, 'Pipeline', params);
  }

  constructor(given: { readonly stages: Stages }) {
    super(given);
  }

  get stages(): Stages {
    return this.params.stages as Stages;
  }

  protected override checkParams(): void {
    refuseRepeatedStages(this.stages);
  }

  protected outputColumns(schema: Schema): Promise<Schema> {
    return schemaThrough(this.stages, schema);
  }

  // A stage may drop columns, so the result is the last stage's schema, not the input plus outputs.
  override transformSchema(schema: Schema): Promise<Schema> {
    return blaming(this.stageName, () => this.outputColumns(schema));
  }

  protected async learn(table: Table, schema: Schema, context: FitContext): Promise<FittedPipeline<Stages>> {
    return (await this.learnAndTransform(table, schema, context)).model;
  }

  protected override async learnAndTransform(
    table: Table,
    schema: Schema,
    context: FitContext,
  ): Promise<FitResult<FittedPipeline<Stages>>> {
    const fitted: Transformer[] = [];
    let [train, validation] = [table, context.validation];
    for (const [position, stage] of (this.params.stages as readonly (Estimator | Transformer)[]).entries()) {
      const snapshots = context.snapshots && prefixedSnapshots(`${position}-`, context.snapshots);
      const foldModels = context.foldModels?.flatMap((model) => Reflect.get(model, 'stages')?.[position] ?? []);
      const result = await fitStage(stage, train, { ...context, validation, snapshots, foldModels });
      fitted.push(result.model);
      ({ train, validation } = result);
    }
    warnOfInSampleScores(this.stages, schema, await train.schema());
    return { model: new PipelineModel({ stages: fitted }) as FittedPipeline<Stages>, train, validation };
  }
}
