import type { Column } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { type FeatureSpace, featureColumns, layoutOf, namesOf, type SparseMatrix } from '../core/features.ts';
import { param } from '../core/param.ts';
import { noRows, stack } from '../core/training-data.ts';
import { columnReader } from '../linear/feature-columns.ts';
import { featuresOf } from '../memory/readers.ts';
import { collect, scanColumns } from '../memory/scan.ts';
import { MomentSums, type Moments, momentsOf } from './moments.ts';

export const relativeError = param
  .number('The error that a quantile may have. It changes nothing, because quantiles are exact.', { min: 0, max: 1 })
  .default(0.001);

/** A feature's values without NaN, and how many zeros a sparse column leaves out. */
interface Present {
  readonly stored: Float64Array;
  readonly zeros: number;
}

/** Moves the numbers that are not NaN to the front, and gives those. */
function withoutNan(numbers: Float64Array): Float64Array {
  let count = 0;
  for (let row = 0; row < numbers.length; row++) if (!Number.isNaN(numbers[row])) numbers[count++] = numbers[row]!;
  return numbers.subarray(0, count);
}

/** The number that sorting would put at `rank`, by Hoare's selection. It reorders the numbers. */
function numberOfRank(numbers: Float64Array, rank: number): number {
  let [low, high] = [0, numbers.length - 1];
  // Sorting takes over from an order in which the pivots keep missing.
  for (let rounds = 0; high - low > 32 && rounds < 64; rounds++) {
    const pivot = numbers[(low + high) >> 1]!;
    let [left, right] = [low, high];
    while (left <= right) {
      while (numbers[left]! < pivot) left++;
      while (numbers[right]! > pivot) right--;
      if (left > right) break;
      const moved = numbers[left]!;
      numbers[left++] = numbers[right]!;
      numbers[right--] = moved;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else return pivot;
  }
  return numbers.subarray(low, high + 1).sort()[rank - low]!;
}

/** As in Spark, the quantile q of n values is the one of rank ⌈qn⌉. Without values there is none. */
export function quantilesOf({ stored, zeros }: Present, probabilities: readonly number[]): number[] | undefined {
  const count = stored.length + zeros;
  if (count === 0) return undefined;
  const negatives = zeros > 0 ? stored.reduce((sum, value) => sum + Number(value < 0), 0) : 0;
  const isSorted = probabilities.length > 8 && stored.sort();
  return probabilities.map((probability) => {
    // Counted from the top, so that a product such as 0.3 × 10 is not rounded up past its rank.
    const rank = Math.max(1, count - Math.floor(count - probability * count)) - 1;
    if (rank >= negatives && rank < negatives + zeros) return 0;
    const place = rank < negatives ? rank : rank - zeros;
    // Adding zero turns -0 into 0, which sort as equals.
    return (isSorted ? stored[place]! : numberOfRank(stored, place)) + 0;
  });
}

/** Whole columns of numbers, without their missing values. */
export async function presentNumbers(batches: AsyncIterable<readonly Float64Array[]>): Promise<Present[]> {
  const columns = await collect(batches);
  if (columns.length === 0) throw noRows();
  return columns.map((numbers) => ({ stored: withoutNan(numbers), zeros: 0 }));
}

/** An array for each feature, a batch of rows at a time. */
export async function* scanFeatures(table: Table, features: Column, size: number): AsyncGenerator<Float64Array[]> {
  for await (const [matrix] of scanColumns(table, [featuresOf(features, size)])) yield featureColumns(matrix);
}

async function sparseFeatures(table: Table, features: Column, size: number): Promise<Present[]> {
  const blocks: SparseMatrix[] = [];
  for await (const [matrix] of scanColumns(table, [featuresOf(features, size)])) blocks.push(matrix as SparseMatrix);
  const matrix = stack(blocks, size);
  if (matrix.rowCount === 0) throw noRows();
  const columnOf = columnReader(matrix);
  return Array.from({ length: size }, (_, index) => {
    const { values } = columnOf(index);
    return { stored: withoutNan(values), zeros: matrix.rowCount - values.length };
  });
}

/** The moments of each feature of a vector or list. Missing values are left out, and infinite ones refused. */
export async function featureMoments(table: Table, features: Column, space: FeatureSpace): Promise<Moments[]> {
  const names = namesOf(space, features.name);
  if (layoutOf(features) !== 'sparse') return momentsOf(scanFeatures(table, features, space.size), names);
  return (await sparseFeatures(table, features, space.size)).map(({ stored, zeros }, index) => {
    const sums = new MomentSums();
    if (zeros > 0) sums.add(0, zeros);
    for (const value of stored.sort()) sums.add(value);
    return sums.finish(names[index]!);
  });
}

/** The quantiles of each feature of a vector or list, unless it is always missing. */
export async function featureQuantiles(
  table: Table,
  features: Column,
  { size }: FeatureSpace,
  probabilities: readonly number[],
): Promise<(number[] | undefined)[]> {
  const columns = await (layoutOf(features) === 'sparse'
    ? sparseFeatures(table, features, size)
    : presentNumbers(scanFeatures(table, features, size)));
  return columns.map((present) => quantilesOf(present, probabilities));
}
