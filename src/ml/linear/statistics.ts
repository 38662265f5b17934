import type { FeatureMatrix } from '../core/features.ts';
import { type FeatureColumn, featureColumns } from './feature-columns.ts';

/** Weights of at most 1, so that their sums cannot overflow. Without `weights`, each is 1. */
export interface Weighting {
  readonly weights?: Float64Array;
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
  /** 1 where most rows have an entry, as in all dense data. */
  readonly isFilled: Uint8Array;
}

/** A column that varies less than this, relative to its mean, holds one number and rounding errors. */
const ROUNDING_NOISE = 1e-12;
/** Below it, a reciprocal overflows. */
const TINY = 1e-300;

export function weightingOf(rowCount: number, given?: Float64Array): Weighting {
  const largest = given?.reduce((most, weight) => Math.max(most, weight)) ?? 1;
  const weights = given?.map((weight) => weight / largest);
  const total = weights?.reduce((sum, weight) => sum + weight) ?? rowCount;
  const squares = weights?.reduce((sum, weight) => sum + weight * weight, 0) ?? rowCount;
  const freedom = total - squares / total;
  return { weights, total, sampleFactor: freedom > 0 ? Math.sqrt(total / freedom) : 1 };
}

/** Two passes, the second in units of the column's magnitude, so that squares neither overflow nor vanish. */
export function momentsOf({ values, rows }: FeatureColumn, { weights, total }: Weighting): Moments {
  const share = 1 / total;
  let mean = 0;
  let magnitude = 0;
  for (let i = 0; i < values.length; i++) {
    const part = values[i]! * (weights ? weights[rows ? rows[i]! : i]! * share : share);
    mean += part;
    magnitude += Math.abs(part);
  }
  if (!(magnitude > TINY)) return { mean, deviation: 0 };

  const unit = 1 / magnitude;
  const zero = -mean * unit;
  const zerosWeight = rows ? total - (weights ? rows.reduce((all, row) => all + weights[row]!, 0) : rows.length) : 0;
  let sum = zerosWeight * zero;
  let squares = sum * zero;
  for (let i = 0; i < values.length; i++) {
    const distance = (values[i]! - mean) * unit;
    const weighted = weights ? weights[rows ? rows[i]! : i]! * distance : distance;
    sum += weighted;
    squares += weighted * distance;
  }
  // `sum` would be zero but for the first pass's rounding, which this takes out.
  const spread = Math.sqrt(squares * share - (sum * share) ** 2);
  return { mean: mean + sum * share * magnitude, deviation: spread > ROUNDING_NOISE ? spread * magnitude : 0 };
}

export function featureStatistics(matrix: FeatureMatrix, weighting: Weighting): FeatureStatistics {
  const { size, rowCount } = matrix;
  const [means, deviations, isFilled] = [new Float64Array(size), new Float64Array(size), new Uint8Array(size)];
  const columnOf = featureColumns(matrix);
  for (let feature = 0; feature < size; feature++) {
    const column = columnOf(feature);
    const { mean, deviation } = momentsOf(column, weighting);
    means[feature] = mean;
    deviations[feature] = deviation;
    isFilled[feature] = Number(column.values.length > rowCount / 2);
  }
  return { means, deviations, isFilled };
}
