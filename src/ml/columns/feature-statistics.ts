import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import {
  type FeatureSpace,
  featureArguments,
  featuresOfChunk,
  layoutOf,
  namesOf,
  type SparseMatrix,
} from '../core/features.ts';
import { param } from '../core/param.ts';
import { aggregate, streamValues } from '../core/select-values.ts';
import { noRows, stack } from '../core/training-data.ts';
import { columnReader } from '../linear/feature-columns.ts';
import { nanAsNull } from './invalid-values.ts';
import { MomentSums, type Moments, momentsOf, type NamedValue } from './moments.ts';
import { denseItems } from './vector-items.ts';

export const relativeError = param
  .number('The error that a quantile may have. It changes nothing, because quantiles are exact.', { min: 0, max: 1 })
  .default(0.001);

/** As in Spark, the quantile q of n values is the one of rank ⌈qn⌉. A value that is always null has none. */
export async function quantilesOf(
  table: Table,
  requests: readonly { value: Sql; probabilities: readonly number[] }[],
): Promise<(number[] | undefined)[]> {
  const results = await aggregate<[number, number[] | null]>(
    table,
    requests.map(({ value, probabilities }) => [
      sql`count(*)`,
      sql`quantile_disc(${value}, ${probabilities}::DOUBLE[])`,
    ]),
  );
  if (results[0]?.[0] === 0) throw noRows();
  // Adding zero turns -0 into 0, which sort as equals.
  return results.map(([, quantiles]) => quantiles?.map((quantile) => quantile + 0));
}

/** One feature of a sparse column: its stored values without NaN, in rising order, and how many zeros are left out. */
interface SparseFeature {
  readonly stored: Float64Array;
  readonly zeros: number;
}

async function mapSparseFeatures<T>(
  table: Table,
  features: Column,
  size: number,
  measure: (feature: SparseFeature, index: number) => T,
): Promise<T[]> {
  const blocks: SparseMatrix[] = [];
  for await (const chunk of streamValues(table, featureArguments(features))) {
    blocks.push(featuresOfChunk(chunk, features, size) as SparseMatrix);
  }
  const matrix = stack(blocks, size);
  if (matrix.rowCount === 0) throw noRows();
  const columnOf = columnReader(matrix);
  return Array.from({ length: size }, (_, index) => {
    const all = columnOf(index).values.sort();
    const stored = all.subarray(0, all.findLastIndex((value) => !Number.isNaN(value)) + 1);
    return measure({ stored, zeros: matrix.rowCount - all.length }, index);
  });
}

function sparseQuantiles({ stored, zeros }: SparseFeature, probabilities: readonly number[]): number[] | undefined {
  const count = stored.length + zeros;
  if (count === 0) return undefined;
  const negatives = stored.findLastIndex((value) => value < 0) + 1;
  return probabilities.map((probability) => {
    const rank = Math.max(1, Math.ceil(probability * count)) - 1;
    if (rank < negatives) return stored[rank]!;
    return rank < negatives + zeros ? 0 : stored[rank - zeros]!;
  });
}

function denseValues(features: Column, space: FeatureSpace): NamedValue[] {
  const names = namesOf(space, features.name);
  return denseItems(features, space.size).map((item, index) => ({ name: names[index]!, value: item }));
}

/** The moments of each feature of a vector or list. Missing values are left out, and infinite ones refused. */
export async function featureMoments(table: Table, features: Column, space: FeatureSpace): Promise<Moments[]> {
  if (layoutOf(features) !== 'sparse') return momentsOf(table, denseValues(features, space));
  const names = namesOf(space, features.name);
  return mapSparseFeatures(table, features, space.size, ({ stored, zeros }, index) => {
    const sums = new MomentSums();
    if (zeros > 0) sums.add(0, zeros);
    for (const value of stored) sums.add(value);
    return sums.finish(names[index]!);
  });
}

/** The quantiles of each feature of a vector or list, unless it is always missing. */
export function featureQuantiles(
  table: Table,
  features: Column,
  space: FeatureSpace,
  probabilities: readonly number[],
): Promise<(number[] | undefined)[]> {
  if (layoutOf(features) === 'sparse') {
    return mapSparseFeatures(table, features, space.size, (feature) => sparseQuantiles(feature, probabilities));
  }
  return quantilesOf(
    table,
    denseValues(features, space).map(({ value }) => ({ value: nanAsNull(value), probabilities })),
  );
}
