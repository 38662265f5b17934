import { UserError } from '../../../errors/user-error.ts';
import type { Table } from '../../../table/table.ts';
import {
  type DenseMatrix,
  type FeatureMatrix,
  type FeatureSpace,
  layoutOf,
  namesOf,
  requireFeatures,
} from '../../core/features.ts';
import {
  featureSpaceOf,
  readTrainingData,
  requireMemory,
  scanTrainingRows,
  type Targets,
  type TrainingColumns,
} from '../../core/training-data.ts';
import { countRows, fitMemory } from '../../memory/scan.ts';
import { type CApi, loadCApi, output } from '../lightgbm/c-api.ts';
import { Dataset } from '../lightgbm/dataset.ts';
import { formatParams, type NativeParams } from '../lightgbm/native-params.ts';
import type { Scorer } from '../scoring/scorer.ts';

/** A table's rows as LightGBM trains on them. The raw features are gone. */
export interface BinnedRows {
  readonly dataset: Dataset;
  readonly labels: Float64Array;
  /** Roughly the memory that it holds. */
  readonly byteLength: number;
}

export interface RowSource extends TrainingColumns {
  readonly table: Table;
}

const BINNING_PARAMS = [
  ...['max_bin', 'max_bin_by_feature', 'min_data_in_bin', 'bin_construct_sample_cnt', 'forcedbins_filename'],
  ...['categorical_feature', 'use_missing', 'zero_as_missing', 'is_enable_sparse', 'enable_bundle', 'linear_tree'],
  ...['seed', 'data_random_seed', 'feature_pre_filter', 'device_type', 'gpu_use_dp'],
];
const LARGE_BYTES = 256 * 2 ** 20;
/** What boosting holds for each row beside its bins: labels, a score, gradients and indexes. */
const ROW_BYTES = 48;
const GREATEST_FLOAT = 1e38;
// A split holds a bit for every category up to its greatest.
const GREATEST_CATEGORY = 10_000_000;

/** The params that the bins depend on. */
export function binningParams(params: NativeParams): NativeParams {
  const names = params.feature_pre_filter ? [...BINNING_PARAMS, 'min_data_in_leaf'] : BINNING_PARAMS;
  return Object.fromEntries(names.map((name) => [name, params[name]]));
}

function valuesOf(features: FeatureMatrix, feature: number): Float64Array {
  const { rowCount, values } = features;
  if (features.layout === 'dense') return values.subarray(feature * rowCount, (feature + 1) * rowCount);
  return values.filter((_, entry) => features.indices[entry] === feature);
}

function findOutside(values: Float64Array, greatest: number, mustBeWhole: boolean): number | undefined {
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if (Math.abs(value) > greatest || (mustBeWhole && value - Math.floor(value) > 0)) return value;
  }
  return undefined;
}

/** Refuses what LightGBM would cut to size without a word. */
function checkCategories(features: FeatureMatrix, names: readonly string[], params: NativeParams): void {
  for (const feature of (params.categorical_feature ?? []) as number[]) {
    const odd = findOutside(valuesOf(features, feature), GREATEST_CATEGORY, true);
    if (odd === undefined) continue;
    throw new UserError(
      `the categorical feature "${names[feature]}" must hold whole numbers up to ` +
        `${GREATEST_CATEGORY}, but one is ${odd}. Index it with StringIndexer.`,
    );
  }
}

function checkTargets(data: Targets, columns: TrainingColumns): void {
  for (const [name, values] of [[columns.labelCol, data.labels] as const, [columns.weightCol, data.weights] as const]) {
    const odd = values && findOutside(values, GREATEST_FLOAT, false);
    if (odd) throw new UserError(`"${name}" holds ${odd}, but LightGBM reads it as 32-bit floats. Scale it down.`);
  }
}

/** Frees an array now, where the garbage collector might wait until the fit is over: a closed port drops what it is sent. */
function release({ buffer }: Float64Array): void {
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(null, [buffer as ArrayBuffer]);
}

interface BinningOptions {
  /** The data set whose bins are reused. */
  readonly reference?: Dataset;
  /** Gives the scores that boosting goes on from. */
  readonly earlier?: Scorer;
}

interface Binned extends Targets {
  readonly dataset: Dataset;
  readonly scores?: readonly Float64Array[];
  readonly featureBytes: number;
}

async function binAtOnce(
  { source, space }: CountedRows,
  params: NativeParams,
  { reference, earlier }: BinningOptions,
): Promise<Binned> {
  const [api, { features, labels, weights }] = await Promise.all([loadCApi(), readTrainingData(source.table, source)]);
  checkCategories(features, namesOf(space, source.featuresCol), params);
  const scores = earlier && (await earlier.rawScores(features.layout))(features);
  const dataset = Dataset.of(api, features, params, reference);
  const featureBytes = features.values.length * ((features.layout === 'dense' ? 1 : 3) + (params.linear_tree ? 4 : 0));
  release(features.values);
  return { dataset, labels, weights, scores, featureBytes };
}

async function binLarge(
  rows: CountedRows,
  params: NativeParams,
  { reference, earlier }: BinningOptions,
): Promise<Binned> {
  const { source, space, rowCount } = rows;
  const names = namesOf(space, source.featuresCol);
  const score = await earlier?.rawScores('dense');
  const scores: Float64Array[] = [];
  const onBatch = (batch: DenseMatrix, firstRow: number): void => {
    checkCategories(batch, names, params);
    for (const [index, values] of (score?.(batch) ?? []).entries()) {
      scores[index] ??= new Float64Array(rowCount);
      scores[index].set(values, firstRow);
    }
  };
  const binned = await binInBatches(await loadCApi(), rows, params, { reference, onBatch });
  return { ...binned, scores: earlier && scores, featureBytes: rowCount * space.size };
}

/** Reads and bins a table: at once, which is quicker, unless its doubles would take much of the memory. */
export async function binRows(source: RowSource, params: NativeParams, options: BinningOptions): Promise<BinnedRows> {
  const { table, featuresCol } = source;
  const column = requireFeatures(await table.schema(), featuresCol);
  const rows = { source, rowCount: await countRows(table), space: await featureSpaceOf(table, column) };
  const { rowCount, space } = rows;
  const isDense = layoutOf(column) !== 'sparse';
  if (isDense) requireMemory(rowCount * (2 * space.size + ROW_BYTES), rowCount, space.size);
  // Linear leaves need the raw values.
  const isLarge = isDense && !params.linear_tree && rowCount * space.size * 8 > Math.min(LARGE_BYTES, fitMemory() / 4);
  const binned = await (isLarge ? binLarge : binAtOnce)(rows, params, options);
  const { dataset, labels, scores, featureBytes } = binned;
  try {
    checkTargets(binned, source);
    dataset.describe(binned, space);
    if (scores) dataset.startFrom(scores);
  } catch (error) {
    dataset.free();
    throw error;
  }
  return { dataset, labels, byteLength: featureBytes + rowCount * 16 + space.size * 256 };
}

/** A table's features, counted but not read. */
interface CountedRows {
  readonly source: TrainingColumns & { readonly table: Table };
  readonly space: FeatureSpace;
  readonly rowCount: number;
}

function scan(rows: CountedRows, take: (batch: DenseMatrix, firstRow: number) => void): Promise<Targets> {
  const { source, space, rowCount } = rows;
  return scanTrainingRows(source.table, source, { size: space.size, rowCount }, (batch, firstRow) =>
    take(batch as DenseMatrix, firstRow),
  );
}

/** The very rows from which LightGBM would find the bins of a whole matrix, so that both ways give one model. */
async function readSample(api: CApi, rows: CountedRows, params: NativeParams): Promise<DenseMatrix> {
  const settings = [rows.rowCount, formatParams(params)];
  const chosen = new Int32Array(output<number>((slot) => api.GetSampleCount(...settings, slot)));
  const rowCount = output<number>((slot) => api.SampleIndices(...settings, chosen, slot));
  const { size } = rows.space;
  const values = new Float64Array(rowCount * size);
  let next = 0;
  await scan(rows, (batch, firstRow) => {
    for (; next < rowCount && chosen[next]! < firstRow + batch.rowCount; next++) {
      for (let feature = 0; feature < size; feature++)
        values[feature * rowCount + next] = batch.values[feature * batch.rowCount + chosen[next]! - firstRow]!;
    }
  });
  return { layout: 'dense', rowCount, size, values };
}

/** Bins a table without ever holding it as doubles. Without a `reference`, that takes two passes over it. */
async function binInBatches(
  api: CApi,
  rows: CountedRows,
  params: NativeParams,
  { reference, onBatch }: { reference?: Dataset; onBatch(batch: DenseMatrix, firstRow: number): void },
): Promise<Targets & { dataset: Dataset }> {
  const { rowCount, space } = rows;
  const dataset = reference
    ? Dataset.like(api, reference, rowCount, space.size)
    : Dataset.fromSample(api, await readSample(api, rows, params), rowCount, params);
  try {
    const targets = await scan(rows, (batch, firstRow) => {
      onBatch(batch, firstRow);
      dataset.push(batch, firstRow);
    });
    return { dataset, ...targets };
  } catch (error) {
    dataset.free();
    throw error;
  }
}
