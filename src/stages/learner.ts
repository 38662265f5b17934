import { UserError } from '../errors/user-error.ts';
import { modelInputs, predictorOf } from '../ml/core/predictor-of.ts';
import { type FitContext, Pipeline } from '../ml/index.ts';
import { checkMetricNames } from '../ml/metrics/compute-metrics.ts';
import type { NamedStage, PredictionColumns, SplitFunction } from '../pipeline/definition.ts';
import type { Workspace } from '../pipeline/node.ts';
import { NeedsRows, type Scope } from '../pipeline/scope.ts';
import { columnNames, findColumn, requireColumn, type Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import type { Trial } from '../tuning/trial.ts';
import { asTable } from './build-table.ts';
import { type JoinFacts, joinId } from './join.ts';
import { ENCODER_ID, type EncoderFacts } from './label-encoder.ts';
import { refuseLabelAsInput } from './leak-guards.ts';
import { buildStage, fingerprintStage, fitStage, type MlStage } from './ml-stage.ts';
import { flattenPredictions, shield, withClasses } from './predictions.ts';
import { splitContext } from './split.ts';
import type { Member, ModelFacts } from './trained-model.ts';
import type { StudyFacts } from './tuning/results.ts';
import { STUDY_ID } from './tuning/settings.ts';

/** The user's model, built and ready to fit. */
export interface Learner {
  readonly preprocess?: MlStage;
  readonly trainOnly?: SplitFunction;
  readonly estimator: MlStage;
}

export interface Learned {
  readonly member: Member;
  readonly facts: ModelFacts;
  /** Predictions in their stored form. */
  readonly train: Table;
  readonly val?: Table;
}

/** For a trial, a part with a `…Trial` function uses that, and any other its ordinary `build`. */
export async function buildLearner(scope: Scope, trial: Trial | undefined): Promise<Learner> {
  const { preprocess, trainOnly, estimator, tuning } = scope.session.code.definition.model!;
  const { preprocessTrial, estimatorTrial, trainOnlyTrial } = (trial && tuning) ?? {};
  const build = (stage: NamedStage, inTrial: typeof estimatorTrial): Promise<MlStage> =>
    buildStage(scope, inTrial ? { ...stage, build: () => inTrial(scope.context({ trial: trial! })) } : stage);
  return {
    preprocess: preprocess && (await build(preprocess, preprocessTrial)),
    estimator: await build(estimator, estimatorTrial),
    trainOnly: trainOnlyTrial
      ? (table, { keys, labelCol }) => trainOnlyTrial(table, scope.context({ keys, labelCol, trial: trial! }))
      : trainOnly,
  };
}

/** A user's own estimator need not extend a predictor, so long as it follows the usual column names. */
function predictionColumns(estimator: MlStage, output: Schema, encoder: EncoderFacts | undefined): PredictionColumns {
  const predictor = predictorOf(estimator);
  if (predictor) {
    const { task, labelCol, predictionCol, probabilityCol } = predictor;
    return { task, labelCol, predictionCol, probabilityCol };
  }
  if (!findColumn(output, 'prediction')) {
    throw new UserError(
      'the estimator gives no "prediction" column. End it with a classifier or regressor, such as LogisticRegression.',
    );
  }
  const columns = {
    labelCol: estimator.params.labelCol ?? encoder?.encoded.name ?? 'label',
    predictionCol: 'prediction',
  };
  if (findColumn(output, 'probability')?.type === 'vector')
    return { ...columns, task: 'classification', probabilityCol: 'probability' };
  return { ...columns, task: encoder?.isIndex ? 'classification' : 'regression' };
}

/** Checks a learner against the columns of its rows, and describes what it would do. */
export async function rehearse(
  scope: Scope,
  learner: Learner,
  schema: Schema,
): Promise<{ recipe: unknown; facts: ModelFacts }> {
  const { definition } = scope.session.code;
  const { preprocess, trainOnly, estimator } = learner;
  const stages = [preprocess, estimator].filter((stage) => stage !== undefined);
  const recipe: unknown[] = stages.map((stage) => fingerprintStage(scope, stage));
  const prepared = preprocess ? await preprocess.transformSchema(schema) : schema;
  let fitted = prepared;
  if (trainOnly) {
    try {
      const context = splitContext(scope, predictorOf(estimator)?.labelCol);
      const resampled = asTable(await trainOnly(scope.rehearsal(prepared), context), 'trainOnly');
      recipe.push(await scope.fingerprint(resampled));
      fitted = await resampled.schema();
    } catch (error) {
      if (!(error instanceof NeedsRows)) throw error;
      scope.needRows();
    }
  }
  // What trainOnly adds, such as a weight, is known only once it has seen rows.
  const output = fitted === prepared && trainOnly ? prepared : await estimator.transformSchema(fitted);

  const encoder = definition.label?.encode && scope.facts<EncoderFacts>(ENCODER_ID);
  const columns = predictionColumns(estimator, output, encoder);
  const score = scope.session.settings.tuning && definition.model!.tuning!.score;
  if (typeof score === 'string') checkMetricNames([score], columns.task);
  const original = encoder?.original ?? findColumn(schema, columns.labelCol) ?? requireColumn(fitted, columns.labelCol);
  const inputs = modelInputs(new Pipeline({ stages }), schema);
  const { labelColumns } = scope.facts<JoinFacts>(joinId('train'));
  refuseLabelAsInput(scope.session.settings.allow, inputs, [columns.labelCol, original.name, ...labelColumns]);
  const { model, label } = definition;
  const names = { estimator: model!.estimator.name, preprocess: model!.preprocess?.name, encoder: label?.encode?.name };
  if (new Set(Object.values(names).filter(Boolean)).size < Object.values(names).filter(Boolean).length) {
    throw new UserError('the estimator, the preprocessing and the label encoder each need a name of their own.');
  }
  const params = scope.factsIfKnown<StudyFacts>(STUDY_ID)?.params;
  const classesAreValues = encoder
    ? encoder.isIndex
    : findColumn(schema, columns.labelCol) !== undefined && !original.meta?.labels;
  return {
    recipe: [recipe, names, params],
    facts: {
      params,
      names,
      columns,
      original,
      classesAreValues,
      encoder,
      inputs: inputs.map((name) => requireColumn(schema, name)),
    },
  };
}

/** Fits preprocessing and estimator on the training rows, and predicts those and the validation rows. */
export async function learn(
  scope: Scope,
  workspace: Workspace,
  { preprocess, trainOnly, estimator }: Learner,
  rows: { readonly train: Table; readonly val?: Table; readonly facts: ModelFacts } & Pick<
    FitContext,
    'numClasses' | 'wantsValidationScores'
  >,
): Promise<Learned> {
  const weightCol = predictorOf(estimator)?.weightCol;
  const kept = [...scope.facts<JoinFacts>(joinId('train')).carried, ...(weightCol ? [weightCol] : [])];
  if (scope.part !== undefined) kept.push('fold');
  const context = (name: string, validation: Table | undefined): FitContext => ({
    validation,
    stableOrder: true,
    numClasses: rows.numClasses,
    wantsValidationScores: name === 'estimator' && rows.wantsValidationScores,
    onProgress: workspace.progress,
    snapshots: {
      everyMs: workspace.snapshots.everyMs,
      load: (part) => workspace.snapshots.load(`${name}/${part}`),
      save: (part, bytes) => workspace.snapshots.save(`${name}/${part}`, bytes),
    },
  });

  const [train, validation] = [shield(rows.train, kept), rows.val && shield(rows.val, kept)];
  const prepared = preprocess
    ? await fitStage(preprocess, train, context('preprocess', validation))
    : { model: undefined, train, validation };
  let fitRows = prepared.train;
  if (trainOnly) {
    const resampled = asTable(
      await trainOnly(prepared.train, splitContext(scope, rows.facts.columns.labelCol)),
      'trainOnly',
    );
    const { keys } = scope.facts<JoinFacts>(joinId('train'));
    const names = columnNames(await resampled.schema());
    fitRows = await workspace.settle(
      resampled.orderBy(...new Set([...keys.filter((key) => names.includes(key)), ...names])),
    );
  }
  const fitted = await fitStage(estimator, fitRows, context('estimator', prepared.validation));
  const scored = trainOnly ? fitted.model.transform(prepared.train) : fitted.train;

  const facts = { ...rows.facts, columns: withClasses(rows.facts.columns, await scored.schema()) };
  return {
    member: prepared.model ? [prepared.model, fitted.model] : [fitted.model],
    facts,
    train: flattenPredictions(scored, facts, kept),
    val: fitted.validation && flattenPredictions(fitted.validation, facts, kept),
  };
}
