import type { FeatureMatrix } from '../core/features.ts';
import { columnReader } from './feature-columns.ts';
import { dot } from './optimize/vectors.ts';

/** Weights of at most 1, so that their sums cannot overflow. */
export interface Weighting {
  readonly weights: Float64Array;
  readonly total: number;
  /** Turns a population's standard deviation into a sample's, as Spark's summaries do. */
  readonly sampleFactor: number;
}

export interface Moments {
  /** Not finite if any value is not. */
  readonly mean: number;
  /** The population's. Exactly zero for a constant. */
  readonly deviation: number;
}

export interface FeatureStatistics {
  readonly means: Float64Array;
  readonly deviations: Float64Array;
  /** The share of the rows that have an entry: 1 in dense data. */
  readonly densities: Float64Array;
}

/** The loops of {@link momentsOf}. */
export interface ColumnPasses {
  firstPass(values: Float64Array, weights: Float64Array, share: number): [mean: number, magnitude: number];
  secondPass(values: Float64Array, weights: Float64Array, mean: number, unit: number): [sum: number, squares: number];
}

const PLAIN_PASSES: ColumnPasses = { firstPass, secondPass };

/** A column that varies less than this, relative to its mean, holds one number and rounding errors. */
const ROUNDING_NOISE = 1e-12;
/** The reciprocal of a smaller number may overflow. */
const TINY = 1e-300;

/** Fills `weights`, which has a place for each row. */
export function weightingOf(given: Float64Array | undefined, weights: Float64Array): Weighting {
  let [total, squares] = [weights.length, weights.length];
  if (given) {
    const largest = given.reduce((most, weight) => Math.max(most, weight));
    for (let row = 0; row < weights.length; row++) weights[row] = given[row]! / largest;
    [total, squares] = [sumOf(weights, weights.length), dot(weights, weights)];
  } else {
    weights.fill(1);
  }
  const freedom = total - squares / total;
  return { weights, total, sampleFactor: freedom > 0 ? Math.sqrt(total / freedom) : 1 };
}

function sumOf(values: Float64Array, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += values[i]!;
  return sum;
}

/**
 * Two passes, the second in units of the values' magnitude, so that squares neither overflow nor vanish. `zerosWeight` is
 * the part of the total that falls on zeros which `values` leaves out.
 */
export function momentsOf(
  values: Float64Array,
  weights: Float64Array,
  total: number,
  { zerosWeight = 0, passes = PLAIN_PASSES } = {},
): Moments {
  const share = 1 / total;
  const [mean, magnitude] = passes.firstPass(values, weights, share);
  if (!(magnitude > TINY)) return { mean, deviation: 0 };
  const [sum, squares] = passes.secondPass(values, weights, mean, 1 / magnitude);
  const zero = -mean / magnitude;
  // The rounding error in the first pass's mean, which is corrected below.
  const offset = (sum + zerosWeight * zero) * share;
  const spread = Math.sqrt((squares + zerosWeight * zero * zero) * share - offset * offset);
  return { mean: mean + offset * magnitude, deviation: spread > ROUNDING_NOISE ? spread * magnitude : 0 };
}

// A function for each loop, so that the compiler has seen all of one when it optimises it in the middle of a long column.

function firstPass(values: Float64Array, weights: Float64Array, share: number): [number, number] {
  let mean = 0;
  let magnitude = 0;
  for (let i = 0; i < values.length; i++) {
    const part = values[i]! * (weights[i]! * share);
    mean += part;
    magnitude += Math.abs(part);
  }
  return [mean, magnitude];
}

function secondPass(values: Float64Array, weights: Float64Array, mean: number, unit: number): [number, number] {
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < values.length; i++) {
    const distance = (values[i]! - mean) * unit;
    const weighted = weights[i]! * distance;
    sum += weighted;
    squares += weighted * distance;
  }
  return [sum, squares];
}

/** `densePasses` are for the columns of a dense matrix. */
export function featureStatistics(
  matrix: FeatureMatrix,
  { weights, total }: Weighting,
  densePasses: ColumnPasses,
): FeatureStatistics {
  const { size, rowCount } = matrix;
  const [means, deviations, densities] = [new Float64Array(size), new Float64Array(size), new Float64Array(size)];
  const columnOf = columnReader(matrix);
  const own = matrix.layout === 'sparse' ? new Float64Array(rowCount) : weights;
  for (let feature = 0; feature < size; feature++) {
    const { values, rows } = columnOf(feature);
    if (rows) for (let i = 0; i < rows.length; i++) own[i] = weights[rows[i]!]!;
    const { mean, deviation } = momentsOf(
      values,
      own,
      total,
      rows ? { zerosWeight: total - sumOf(own, rows.length) } : { passes: densePasses },
    );
    means[feature] = mean;
    deviations[feature] = deviation;
    densities[feature] = values.length / rowCount;
  }
  return { means, deviations, densities };
}
