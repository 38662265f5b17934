import { UserError } from '../../../errors/user-error.ts';
import { warn } from '../../../errors/warnings.ts';
import { hasFixedOrder } from '../../../table/query/row-order.ts';
import { requireColumn, type Schema } from '../../../table/schema.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { type FeatureSpace, layoutOf } from '../../core/features.ts';
import { type FitContext, foldStatesOf } from '../../core/fit-context.ts';
import type { ParamValues } from '../../core/param.ts';
import { warnOfUnusedParam } from '../../core/stage-error.ts';
import { featureSpaceOf, type TrainingColumns, validationColumns } from '../../core/training-data.ts';
import { take } from '../../memory/shelf.ts';
import { FittedTrees, type TreeState } from '../fitted-trees.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
import { Scorer } from '../scoring/scorer.ts';
import type { TreeSpecs } from '../tree-params.ts';
import { type BinnedRows, binningParams, binRows, type RowSource } from './binned-rows.ts';
import { boost } from './boost.ts';
import { warnOfUnusedParams } from './param-effects.ts';
import { nativeParamsOf, paramsForSize, type Settings } from './settings.ts';
import { isResumable, snapshotSlot } from './snapshot.ts';
import { type FitRows, freeRows, keepRows, warmKey } from './warm-rows.ts';

export function checkIndicator(schema: Schema, name: string | undefined): void {
  if (name === undefined) return;
  const { type, sqlType } = requireColumn(schema, name);
  if (type !== 'boolean') throw new UserError(`validationIndicatorCol "${name}" must be BOOLEAN, but is ${sqlType}.`);
}

/** The rows to train on, and then those to validate on, if there are any and their scores are of use. */
async function rowSources(
  table: Table,
  space: FeatureSpace,
  {
    featuresCol,
    labelCol,
    weightCol,
    classValues,
    validationIndicatorCol: indicator,
  }: ParamValues<TreeSpecs> & TrainingColumns,
  context: FitContext,
  stopsEarly: boolean,
): Promise<RowSource[]> {
  const [training, validation] = indicator
    ? [table.filter(sql`${sql.id(indicator)} IS NOT TRUE`), table.filter(sql`${sql.id(indicator)}`)]
    : [table, context.validation];
  const train = { table: training, featuresCol, labelCol, weightCol, classValues };
  if (!(stopsEarly || indicator || context.wantsValidationScores)) return [train];
  const columns = await validationColumns(validation, train, space);
  return columns ? [train, { ...columns, table: validation! }] : [train];
}

/** What a stage brings to a fit. */
export interface TreeTask {
  readonly stage: {
    readonly stageName: string;
    readonly params: ParamValues<TreeSpecs> & { readonly metric?: string };
  };
  settings(featureCount: number): Settings;
  /** The objective and its metric, where they follow from the classes. */
  readonly objective: NativeParams;
  /** The label's number for each of LightGBM's classes, where those differ. */
  readonly classValues?: readonly number[];
  checkValidation?(labels: Float64Array): void;
}

interface TreeFit {
  readonly state: TreeState;
  /** For each output, the raw scores of the table's rows in their order, where the fit knows them. */
  readonly scores?: Float64Array[];
}

async function binAll(sources: readonly RowSource[], binning: NativeParams, earlier?: Scorer): Promise<FitRows> {
  const rows: BinnedRows[] = [];
  try {
    for (const source of sources) rows.push(await binRows(source, binning, { reference: rows[0]?.dataset, earlier }));
    return rows;
  } catch (error) {
    freeRows(rows);
    throw error;
  }
}

function warnIfNothingLearned(booster: string, labels: Float64Array, settings: Settings): void {
  if (/^split_feature=\d/m.test(booster) || labels.every((label) => label === labels[0])) return;
  const [name, leafSize] = settings.min_data_in_leaf!;
  warn(
    'noSplits',
    `the trees found no split in ${labels.length} rows, so every row gets the same prediction. ` +
      `${name} is ${leafSize}: lower it, or check that the features vary.`,
  );
}

/** A fit that cannot stop early, for want of validation rows, is as long as the folds' models are on average. */
function lengthOfRefit(context: FitContext): NativeParams {
  const folds = foldStatesOf<TreeState>(context, 'booster');
  if (!folds) {
    warn(
      'noValidationRows',
      'early stopping is on, but there are no validation rows, so every iteration runs. ' +
        'Split the rows, or set validationIndicatorCol.',
    );
    return {};
  }
  const lengths = folds.map((state) => FittedTrees.of(state).iterationCount);
  return { num_iterations: Math.max(1, Math.round(lengths.reduce((sum, length) => sum + length) / lengths.length)) };
}

function byOutput(scores: Float64Array, rowCount: number): Float64Array[] {
  return Array.from({ length: scores.length / rowCount }, (_, output) =>
    scores.subarray(output * rowCount, (output + 1) * rowCount),
  );
}

export async function fitTrees(task: TreeTask, table: Table, schema: Schema, context: FitContext): Promise<TreeFit> {
  const { stage, classValues } = task;
  const features = requireColumn(schema, stage.params.featuresCol);
  const space = await featureSpaceOf(table, features);
  const settings = task.settings(space.size);
  const params: NativeParams = {
    // Dropping the features that are too rare to split on saves much on sparse data, but ties the bins to the leaf size.
    feature_pre_filter: layoutOf(features) === 'sparse',
    ...(await nativeParamsOf(stage.params, settings, space)),
    ...task.objective,
  };
  warnOfUnusedParams(stage.stageName, params, settings);
  const stopsEarly = Number(params.early_stopping_round) > 0;
  const sources = await rowSources(table, space, { ...stage.params, classValues }, context, stopsEarly);
  if (!stopsEarly && sources.length === 1 && stage.params.metric !== undefined) {
    warnOfUnusedParam(stage.stageName, 'metric', 'early stopping and pruning');
  }
  const length = stopsEarly && sources.length === 1 ? lengthOfRefit(context) : {};
  const description = [stage.params, params, space, sources.length, classValues, length];
  const slot = context.snapshots && isResumable(params) ? snapshotSlot(context.snapshots, description) : undefined;
  const resumed = await slot?.load();

  const binning = binningParams(params);
  // Only a pipeline's tables are known by their content, and the rows of a resumed fit carry its scores.
  const key = context.stableOrder && !resumed ? await warmKey(sources, binning) : undefined;
  const rows = (key && take<FitRows>(key)) || (await binAll(sources, binning, resumed && new Scorer(resumed.booster)));
  try {
    const [train, validation] = rows as [BinnedRows, BinnedRows?];
    if (validation) task.checkValidation?.(validation.labels);
    const { trainingScores, ...boosted } = await boost({
      params: { ...params, ...length, ...paramsForSize(params, train.labels.length, space.size) },
      train: train.dataset,
      validation: validation?.dataset,
      slot,
      resumed,
      wantsScores: sources[0]!.table === table && (await hasFixedOrder(table.relation)),
      onProgress: (progress) => context.onProgress?.(progress),
    });
    warnIfNothingLearned(boosted.booster, train.labels, settings);
    return { state: { space, ...boosted }, scores: trainingScores && byOutput(trainingScores, train.labels.length) };
  } finally {
    if (key) keepRows(key, rows);
    else freeRows(rows);
  }
}
