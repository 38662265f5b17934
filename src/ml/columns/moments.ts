import { UserError } from '../../errors/user-error.ts';
import { noRows } from '../core/training-data.ts';

/** Statistics of the values that are not missing. All fields are 0 if every value is missing. */
export interface Moments {
  readonly count: number;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  /** The sample standard deviation, which is exactly 0 for a constant. */
  readonly std: number;
}

/** The power of two that brings a magnitude near 1. Multiplying by it rounds nothing. */
export function unitFor(magnitude: number): number {
  return 2 ** -Math.max(-1022, Math.min(1022, Math.floor(Math.log2(magnitude))));
}

/**
 * Sums distances from the first value, so that a nearly constant column keeps its digits, in a unit that follows the
 * largest value, so that squares neither overflow nor vanish.
 */
export class MomentSums {
  #count = 0;
  #min = Infinity;
  #max = -Infinity;
  #origin = 0;
  #unit = 1;
  #sum = 0;
  #squares = 0;

  #widen(value: number): void {
    if (this.#min > this.#max) this.#origin = value;
    this.#min = Math.min(this.#min, value);
    this.#max = Math.max(this.#max, value);
    const unit = unitFor(Math.max(-this.#min, this.#max));
    const change = Math.min(1, unit / this.#unit);
    this.#sum *= change;
    this.#squares *= change * change;
    this.#unit = unit;
  }

  /** Adds a value this many times, unless it is NaN. */
  add(value: number, times = 1): void {
    if (Number.isNaN(value)) return;
    if (value < this.#min || value > this.#max) this.#widen(value);
    const distance = value * this.#unit - this.#origin * this.#unit;
    this.#count += times;
    this.#sum += times * distance;
    this.#squares += times * distance * distance;
  }

  /** As `add` for each value in turn, with the sums in registers between the values that widen the range. */
  addAll(values: Float64Array): void {
    for (let row = 0; row < values.length; row++) {
      row = this.#addWithinRange(values, row);
      if (row < values.length) this.add(values[row]!);
    }
  }

  /** Adds values until one is outside the range seen so far, and returns that value's row. */
  #addWithinRange(values: Float64Array, first: number): number {
    const min = this.#min;
    const max = this.#max;
    const unit = this.#unit;
    const origin = this.#origin * unit;
    let count = this.#count;
    let sum = this.#sum;
    let squares = this.#squares;
    let row = first;
    for (; row < values.length; row++) {
      const value = values[row]!;
      if (value < min || value > max) break;
      if (Number.isNaN(value)) continue;
      const distance = value * unit - origin;
      count++;
      sum += distance;
      squares += distance * distance;
    }
    this.#count = count;
    this.#sum = sum;
    this.#squares = squares;
    return row;
  }

  finish(name: string): Moments {
    const [count, min, max, unit] = [this.#count, this.#min + 0, this.#max + 0, this.#unit];
    if (count === 0) return { count, min: 0, max: 0, mean: 0, std: 0 };
    if (min === -Infinity || max === Infinity) throw infiniteValue(name);
    if (min === max) return { count, min, max, mean: min, std: 0 };
    const shift = this.#sum / count;
    const variance = Math.max(0, this.#squares - this.#sum * shift) / (count - 1);
    return { count, min, max, mean: (this.#origin * unit + shift) / unit, std: Math.sqrt(variance) / unit };
  }
}

export function infiniteValue(name: string): UserError {
  return new UserError(`"${name}" holds an infinite value. Replace it, or set it to null, before this stage.`);
}

/** Summed here in row order, because the last digits of DuckDB's sums depend on its threads. */
export async function momentsOf(
  batches: AsyncIterable<readonly Float64Array[]>,
  names: readonly string[],
): Promise<Moments[]> {
  const columns = names.map(() => new MomentSums());
  let hasRows = false;
  for await (const batch of batches) {
    for (const [column, sums] of columns.entries()) sums.addAll(batch[column]!);
    hasRows = true;
  }
  if (!hasRows) throw noRows();
  return columns.map((sums, column) => sums.finish(names[column]!));
}
