import type { Json } from '../values/json.ts';
import { countValues, type Distribution, indexOfValue, type NumericDistribution, valueAt } from './distribution.ts';

/** A distribution laid over the interval from 0 to 1, so that a uniform position is a fair draw. */
export interface Axis {
  /** The number of values, or Infinity. */
  readonly count: number;
  /** Choices have no order, so two of their positions are only ever equal or different. */
  readonly isCategorical: boolean;
  positionOf(value: Json): number;
  valueAt(position: number): Json;
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

function numericAxis(distribution: NumericDistribution, count: number): Axis {
  const { low, high, log, step } = distribution;
  const scale = (value: number): number => (log ? Math.log(value) : value);
  // Half a step more at each end gives the first and last values as much room as the others.
  const start = scale(low - (step ?? 0) / 2);
  const length = scale(step === undefined ? high : low + (count - 0.5) * step) - start;
  return {
    count,
    isCategorical: false,
    positionOf: (value) => (length > 0 ? (scale(value as number) - start) / length : 0.5),
    valueAt(position) {
      const scaled = start + position * length;
      const value = log ? Math.exp(scaled) : scaled;
      if (step !== undefined) return valueAt(distribution, clamp(Math.round((value - low) / step), 0, count - 1));
      return position <= 0 ? low : position >= 1 ? high : clamp(value, low, high);
    },
  };
}

export function axisOf(distribution: Distribution): Axis {
  const count = countValues(distribution);
  if (distribution.kind !== 'categorical') return numericAxis(distribution, count);
  return {
    count,
    isCategorical: true,
    positionOf: (value) => (indexOfValue(distribution.choices, value) + 0.5) / count,
    valueAt: (position) => valueAt(distribution, clamp(Math.floor(position * count), 0, count - 1)),
  };
}

/** The nearest position that stands for a value. */
export function snap(axis: Axis, position: number): number {
  return axis.count === Infinity ? clamp(position, 0, 1) : axis.positionOf(axis.valueAt(position));
}
