import { UserError } from '../../../errors/user-error.ts';
import type { Table } from '../../../table/table.ts';
import { type FeatureMatrix, namesOf } from '../../core/features.ts';
import { readTrainingData, type TrainingColumns, type TrainingData } from '../../core/training-data.ts';
import { loadCApi } from '../lightgbm/c-api.ts';
import { Dataset } from '../lightgbm/dataset.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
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
function checkValues(data: TrainingData, columns: TrainingColumns, categorical: readonly number[]): void {
  for (const feature of categorical) {
    const odd = findOutside(valuesOf(data.features, feature), GREATEST_CATEGORY, true);
    if (odd === undefined) continue;
    throw new UserError(
      `the categorical feature "${namesOf(data.space, columns.featuresCol)[feature]}" must hold whole numbers up to ` +
        `${GREATEST_CATEGORY}, but one is ${odd}. Index it with StringIndexer.`,
    );
  }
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

/** Reads and bins a table. `reference` gives the bins, and `earlier` the scores that boosting goes on from. */
export async function binRows(
  source: RowSource,
  params: NativeParams,
  { reference, earlier }: { reference?: Dataset; earlier?: Scorer },
): Promise<BinnedRows> {
  const [api, data] = await Promise.all([loadCApi(), readTrainingData(source.table, source)]);
  const { features, labels } = data;
  checkValues(data, source, (params.categorical_feature ?? []) as number[]);
  const scores = earlier && (await earlier.rawScores(features.layout))(features);
  const dataset = new Dataset(api, data, params, reference);
  if (scores) dataset.startFrom(scores);
  const bytesPerValue = (features.layout === 'dense' ? 1 : 3) + (params.linear_tree ? 4 : 0);
  const byteLength = features.values.length * bytesPerValue + labels.length * 16 + features.size * 256;
  release(features.values);
  return { dataset, labels, byteLength };
}
