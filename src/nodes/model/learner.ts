import { UserError } from '../../errors/user-error.ts';
import { decidedPositive } from '../../ml/core/classes.ts';
import { fitStage } from '../../ml/core/estimator.ts';
import type { FitResult } from '../../ml/core/fit-context.ts';
import { prefixedSnapshots } from '../../ml/core/fit-context.ts';
import { predictorOf, warnOfInSampleScores, warnOfUnusedPredictors } from '../../ml/core/predictor-of.ts';
import { leafStages, schemaAfter } from '../../ml/core/stage-list.ts';
import type { Transformer } from '../../ml/core/transformer.ts';
import { Ensemble } from '../../ml/ensembles/ensemble.ts';
import type { FitContext, Stage } from '../../ml/index.ts';
import { checkMetricNames } from '../../ml/metrics/compute-metrics.ts';
import { contractOf, type ModelContract, undeclaredClasses } from '../../models/model-contract.ts';
import { flattenPredictions, shield, withResults } from '../../models/predictions.ts';
import type { EncoderMetadata, ModelMetadata } from '../../models/stored-model.ts';
import type { Member } from '../../models/trained-model.ts';
import type { NamedStage, SplitFunction } from '../../pipeline/definition.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import { NeedsRows, type Scope } from '../../pipeline/node/scope.ts';
import { column, columnNames, findColumn, requireColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { Trial } from '../../tuning/trial.ts';
import { asTable } from '../build-table.ts';
import { joinId } from '../tables/ids.ts';
import { STUDY_ID } from '../tuning/ids.ts';
import { ENCODER_ID, SPLIT_ID } from './ids.ts';
import { refuseLabelAsInput } from './leak-guards.ts';
import { buildStage, fingerprintStage, type MlStage } from './ml-stage.ts';
import { classValuesOf, hasFolds, type Rows } from './model-rows.ts';
import { checkLabelScale, checkResults } from './result-checks.ts';
import { scoringColumns, scoringOptionsOf } from './scoring.ts';
import { splitContext } from './split.ts';
import { withSplitStructure } from './split-structure.ts';
import { resample } from './train-only.ts';

/** The user's model, built and ready to fit. */
export interface Learner {
  readonly preprocess?: MlStage;
  readonly trainOnly?: SplitFunction;
  readonly estimator: MlStage;
}

export interface Learned {
  readonly member: Member;
  readonly metadata: ModelMetadata;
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

function encoderOf(scope: Scope): EncoderMetadata | undefined {
  return scope.session.code.definition.label?.encode && scope.metadata(ENCODER_ID);
}

/** The contract of these stages, once it has passed the leak guard. */
function checkedContract(scope: Scope, stages: readonly Stage[], input: Schema, output: Schema): ModelContract {
  const encoder = encoderOf(scope);
  const { labelColumns } = scope.metadata(joinId('train'));
  const plain = labelColumns.length === 1 && !findColumn(output, 'label') ? labelColumns[0]! : 'label';
  const columns = [...(encoder ? [encoder.original.name, encoder.encoded.name] : []), ...labelColumns];
  const label = { name: encoder?.encoded.name ?? plain, isIndex: encoder?.isIndex ?? false, columns };
  const contract = contractOf(stages, input, output, label);
  const labels = [contract.columns.labelCol, ...(encoder ? [encoder.original.name] : []), ...labelColumns];
  const inputs = contract.inputs.map(({ name }) => name);
  refuseLabelAsInput(scope.session.settings.allow, inputs, labels);
  return contract;
}

/** Checks what comes before the estimator, and describes it. `fitted` is unknown if `trainOnly` reads rows. */
export async function preparation(
  scope: Scope,
  { preprocess, trainOnly, estimator }: Learner,
  schema: Schema,
): Promise<{ keyParts: unknown[]; prepared: Schema; fitted?: Schema }> {
  const keyParts: unknown[] = [preprocess && fingerprintStage(scope, preprocess)];
  const prepared = preprocess ? await schemaAfter(preprocess, schema) : schema;
  if (!trainOnly) return { keyParts, prepared, fitted: prepared };
  try {
    const context = splitContext(scope, predictorOf(estimator)?.labelCol);
    const resampled = asTable(await trainOnly(scope.emptyTable(prepared), context), 'trainOnly');
    return { keyParts: [...keyParts, await scope.fingerprint(resampled)], prepared, fitted: await resampled.schema() };
  } catch (error) {
    if (!(error instanceof NeedsRows)) throw error;
    scope.needRows();
    return { keyParts, prepared };
  }
}

/** Checks a learner against the columns of its rows, and describes what it would do. */
export async function dryRun(
  scope: Scope,
  learner: Learner,
  schema: Schema,
): Promise<{ keyParts: unknown; metadata: ModelMetadata }> {
  const { definition } = scope.session.code;
  const { preprocess, estimator } = learner;
  const stages = [preprocess, estimator].filter((stage) => stage !== undefined);
  const { keyParts, prepared, fitted } = await preparation(scope, learner, schema);
  keyParts.push(fingerprintStage(scope, estimator));
  // A trainOnly that reads rows may add columns, such as a weight, that are not known yet. The fit checks those later.
  const output = fitted
    ? await schemaAfter(estimator, fitted)
    : await schemaAfter(estimator, prepared).catch(() => [...prepared, column('prediction', 'DOUBLE')]);
  const contract = checkedContract(scope, stages, schema, output);
  const { columns } = contract;
  const score = scope.session.settings.tuning && definition.model!.tuning!.score;
  if (typeof score === 'string') checkMetricNames([score], columns.task);
  const scoring = scoringOptionsOf(scope);
  if (scoring.weightCol !== undefined) requireColumn([...schema, ...output], scoring.weightCol);
  const segmentCol = definition.post?.evaluate.options?.segmentCol;
  if (segmentCol !== undefined) requireColumn(schema, segmentCol);
  const encoder = encoderOf(scope);
  const original =
    encoder?.original ?? findColumn(schema, columns.labelCol) ?? requireColumn(fitted ?? prepared, columns.labelCol);
  const { model, label } = definition;
  const names = { estimator: model!.estimator.name, preprocess: model!.preprocess?.name, encoder: label?.encode?.name };
  if (new Set(Object.values(names).filter(Boolean)).size < Object.values(names).filter(Boolean).length) {
    throw new UserError('the estimator, the preprocessing and the label encoder each need a name of their own.');
  }
  const params = scope.metadataIfKnown(STUDY_ID)?.params;
  const classesAreValues = encoder
    ? encoder.isIndex
    : findColumn(schema, columns.labelCol) !== undefined && !original.meta?.labels;
  return {
    keyParts: [keyParts, names, params, scoring, segmentCol],
    metadata: { ...contract, params, names, original, classesAreValues, encoder },
  };
}

/** The planned metadata, completed by what only the fit shows. `scored` is the member's output for the training rows. */
async function fittedMetadata(
  scope: Scope,
  member: Member,
  { train, metadata }: Fitting,
  scored: Table,
  values: readonly number[] | undefined,
): Promise<ModelMetadata> {
  const schemas = [await train.schema(), await scored.schema()] as const;
  const contract = checkedContract(scope, member, ...schemas);
  let { columns } = contract;
  if (columns.task === 'classification' && !columns.classes) {
    const known = await undeclaredClasses(scored, columns, values);
    columns = { ...columns, ...known, positiveLabel: known && decidedPositive(known, undefined) };
  }
  await checkResults(scored, { ...contract, columns });
  warnOfUnusedPredictors(member, [columns.predictionCol, columns.probabilityCol ?? []].flat(), ...schemas);
  const rewritesLabel = await checkLabelScale(member, train, scored, contract);
  return { ...metadata, ...contract, columns, ...(rewritesLabel && { rewritesLabel }) };
}

export interface Fitting extends Rows, Pick<FitContext, 'wantsValidationScores' | 'memberResults'> {
  /** As {@link dryRun} gave it. */
  readonly metadata: ModelMetadata;
  /** For a refit, the folds' models. */
  readonly folds?: readonly Member[];
}

/** The rows that an ensemble plans for, once they are counted. */
export function plannedRowsOf(scope: Scope): number {
  return scope.isFinished(joinId('train')) ? scope.checkpoints(joinId('train'))[0]!.tables!.table!.rows : 0;
}

export function hasEnsemble(estimator: MlStage): boolean {
  return leafStages(estimator).some((leaf) => leaf instanceof Ensemble);
}

interface EstimatorInput {
  /** The training rows after the preprocessing, and before `trainOnly`. */
  readonly prepared: Omit<FitResult<Transformer | undefined>, 'validation'>;
  readonly rows: Table;
  readonly context: FitContext;
}

function keptColumns(scope: Scope, { metadata, all, train }: Fitting): string[] {
  const isFold = train !== all && hasFolds(scope);
  return [...scope.metadata(joinId('train')).carried, ...scoringColumns(scope, metadata), ...(isFold ? ['fold'] : [])];
}

/** Fits the preprocessing, and gives what the estimator is then fitted with. */
export async function estimatorInput(
  scope: Scope,
  workspace: Workspace,
  { preprocess, trainOnly, estimator }: Learner,
  fitting: Fitting,
): Promise<EstimatorInput> {
  const { columns } = fitting.metadata;
  const kept = keptColumns(scope, fitting);
  const values = await classValuesOf(scope, fitting, columns);
  const knowsSplit =
    [preprocess ?? estimator, estimator].some(hasEnsemble) && scope.session.code.definition.model!.split !== undefined;
  const marked = knowsSplit ? await withSplitStructure(fitting.train, scope.metadata(SPLIT_ID)) : fitting.train;
  const splitColumns = columnNames(await marked.schema()).slice((await fitting.train.schema()).length);
  const context = (name: 'preprocess' | 'estimator', validation: Table | undefined): FitContext => ({
    validation,
    stableOrder: true,
    splitColumns,
    label: { name: columns.labelCol, values, positiveLabel: scoringOptionsOf(scope).positiveLabel },
    foldModels: fitting.folds?.map((member) => member.at(name === 'estimator' ? -1 : 0)!),
    wantsValidationScores: name === 'estimator' && fitting.wantsValidationScores,
    onProgress: workspace.progress,
    snapshots: prefixedSnapshots(`${name}/`, workspace.snapshots),
  });

  const train = shield(marked, kept);
  const validation = fitting.val && shield(fitting.val, kept);
  const prepared = preprocess
    ? await fitStage(preprocess, train, context('preprocess', validation))
    : { model: undefined, train, validation };
  const { rows, hasCopies } = trainOnly
    ? await resample(scope, workspace, trainOnly, { table: prepared.train, labelCol: columns.labelCol })
    : { rows: prepared.train, hasCopies: false };
  // An estimator that declares no predictor takes the label for an index, and must know how many there are.
  const numClasses = values && !predictorOf(estimator) && values[0]! >= 0 ? values.at(-1)! + 1 : undefined;
  const { memberResults } = fitting;
  const own = { hasCopies, numClasses, memberResults, plannedRows: plannedRowsOf(scope) };
  return { prepared, rows, context: { ...context('estimator', prepared.validation), ...own } };
}

/** Fits preprocessing and estimator on the training rows, and predicts those and the validation rows. */
export async function learn(scope: Scope, workspace: Workspace, learner: Learner, fitting: Fitting): Promise<Learned> {
  const { preprocess, trainOnly, estimator } = learner;
  const { prepared, rows, context } = await estimatorInput(scope, workspace, learner, fitting);
  const fitted = await fitStage(estimator, rows, context);
  const scored = trainOnly ? fitted.model.transform(prepared.train) : fitted.train;
  if (preprocess) warnOfInSampleScores([preprocess, estimator], await fitting.train.schema(), await scored.schema());

  const kept = keptColumns(scope, fitting);
  const member = prepared.model ? [prepared.model, fitted.model] : [fitted.model];
  const metadata = await fittedMetadata(scope, member, fitting, scored, context.label?.values);
  const stored = (table: Table): Table =>
    flattenPredictions(withResults(table, metadata.columns, metadata.predictionFrom === 'probability'), metadata, kept);
  return { member, metadata, train: stored(scored), val: fitted.validation && stored(fitted.validation) };
}
