// Summarises the events in a sliding window, at a cost that does not depend on the window's length.
//
// Time is cut into blocks as long as the window, so a window is the end of one block and the start of the next. Each
// end is summarised once from the block's last event backwards, and the start grows as events come in. Nothing is ever
// subtracted, so a huge value leaves no trace once it has passed, and a result depends only on the window's own events.

import { CHUNK_ROWS } from '../../table/duckdb/memory-table.ts';

export const AGGREGATES = ['sum', 'mean', 'min', 'max', 'std', 'last'] as const;
export type Aggregate = (typeof AGGREGATES)[number];

/** One key's events, in the order of their times. The arrays may be longer than `count`. */
export interface Events {
  readonly count: number;
  readonly times: Float64Array;
  readonly values: readonly Float64Array[];
}

/** For each row of a chunk, its window holds the events from `firsts` up to `untils`. */
interface Bounds {
  readonly firsts: Int32Array;
  readonly untils: Int32Array;
  /** Where a row is the first of its block, the block's first event. Otherwise -1. */
  readonly middles: Int32Array;
}

/** Summaries of values, one at each place of these arrays. */
class Summaries {
  readonly counts: Float64Array;
  readonly sums: Float64Array;
  /** The sums of squared distances from the mean. */
  readonly squares: Float64Array;
  readonly mins: Float64Array;
  readonly maxes: Float64Array;
  readonly #isFull: boolean;

  /** Unless `isFull`, only counts and sums are kept. */
  constructor(length: number, isFull: boolean) {
    this.#isFull = isFull;
    this.counts = new Float64Array(length);
    this.sums = new Float64Array(length);
    this.squares = new Float64Array(length);
    this.mins = new Float64Array(length);
    this.maxes = new Float64Array(length);
  }

  clear(at: number): void {
    this.counts[at] = this.sums[at] = this.squares[at] = 0;
    this.mins[at] = Number.POSITIVE_INFINITY;
    this.maxes[at] = Number.NEGATIVE_INFINITY;
  }

  /** Writes the summary at `from`, with one more value, to `to`. NaN stands for a missing value. */
  add(from: number, to: number, value: number): void {
    const count = this.counts[from]!;
    const sum = this.sums[from]!;
    const isMissing = Number.isNaN(value);
    this.counts[to] = isMissing ? count : count + 1;
    this.sums[to] = isMissing ? sum : sum + value;
    if (!this.#isFull) return;
    // Welford's update.
    const distance = isMissing || count === 0 ? 0 : value - sum / count;
    this.squares[to] = this.squares[from]! + (distance * distance * count) / (count + 1);
    this.mins[to] = isMissing ? this.mins[from]! : Math.min(this.mins[from]!, value);
    this.maxes[to] = isMissing ? this.maxes[from]! : Math.max(this.maxes[from]!, value);
  }
}

/** One column's values in one window. */
class ColumnWindow {
  readonly #results: Partial<Record<Aggregate, Float64Array>>;
  readonly #isFull: boolean;
  /** At 0, the block's start. Then, for no event and each one more of the earlier block's last ones, their summary. */
  #summaries: Summaries;
  #middle = 0;
  #next = 0;
  #last = Number.NaN;

  constructor(results: Partial<Record<Aggregate, Float64Array>>) {
    this.#results = results;
    this.#isFull = Boolean(results.min ?? results.max ?? results.std);
    this.#summaries = new Summaries(0, this.#isFull);
  }

  /** Begins a block at the event `middle`. The earlier block's events count from `first`. */
  #beginBlock(values: Float64Array, first: number, middle: number): void {
    const length = middle - first + 2;
    if (this.#summaries.counts.length < length) this.#summaries = new Summaries(2 * length, this.#isFull);
    const summaries = this.#summaries;
    summaries.clear(0);
    summaries.clear(1);
    for (let at = 1; at < length - 1; at++) summaries.add(at, at + 1, values[middle - at]!);
    let newest = middle - 1;
    while (newest >= first && Number.isNaN(values[newest])) newest--;
    this.#last = newest >= first ? values[newest]! : Number.NaN;
    this.#middle = this.#next = middle;
  }

  /** The standard deviation of the summary at `at` together with the block's start. */
  #deviation(at: number, range: number): number {
    const { counts, sums, squares } = this.#summaries;
    const before = counts[at]!;
    const after = counts[0]!;
    const count = before + after;
    if (count < 2) return Number.NaN;
    // The mean of equal values may be off by a last bit.
    if (range === 0) return 0;
    // Chan's formula for the squares of two parts.
    const distance = before === 0 || after === 0 ? 0 : sums[0]! / after - sums[at]! / before;
    return Math.sqrt((squares[at]! + squares[0]! + (distance * distance * before * after) / count) / (count - 1));
  }

  /** An aggregate is NaN where there are too few values. */
  fill(values: Float64Array, { firsts, untils, middles }: Bounds, from: number, until: number): void {
    const { sum, mean, min, max, std, last } = this.#results;
    for (let row = from; row < until; row++) {
      if (middles[row]! >= 0) this.#beginBlock(values, firsts[row]!, middles[row]!);
      const summaries = this.#summaries;
      for (; this.#next < untils[row]!; this.#next++) {
        const value = values[this.#next]!;
        summaries.add(0, 0, value);
        if (!Number.isNaN(value)) this.#last = value;
      }
      const at = this.#middle - firsts[row]! + 1;
      const count = summaries.counts[at]! + summaries.counts[0]!;
      const total = summaries.sums[at]! + summaries.sums[0]!;
      if (sum) sum[row] = total;
      if (mean) mean[row] = total / count;
      if (last) last[row] = count > 0 ? this.#last : Number.NaN;
      if (!this.#isFull) continue;
      const least = count > 0 ? Math.min(summaries.mins[at]!, summaries.mins[0]!) : Number.NaN;
      const greatest = count > 0 ? Math.max(summaries.maxes[at]!, summaries.maxes[0]!) : Number.NaN;
      if (min) min[row] = least;
      if (max) max[row] = greatest;
      if (std) std[row] = this.#deviation(at, greatest - least);
    }
  }
}

/** A window that slides over one key's events after another's. */
export class SlidingWindow {
  readonly #length: number;
  readonly #counts: Float64Array;
  readonly #ages: Float64Array;
  readonly #columns: ColumnWindow[] = [];
  readonly #bounds: Bounds = {
    firsts: new Int32Array(CHUNK_ROWS),
    untils: new Int32Array(CHUNK_ROWS),
    middles: new Int32Array(CHUNK_ROWS),
  };
  #first = 0;
  #until = 0;
  #blockEnd = Number.NaN;

  /**
   * `length` is in the unit of the times, and is Infinity for all history. `results` take the window's count, each
   * column's aggregates, and the time since its newest event.
   */
  constructor(length: number, aggregates: readonly Aggregate[], results: readonly Float64Array[]) {
    this.#length = length;
    this.#counts = results[0]!;
    this.#ages = results.at(-1)!;
    for (let at = 1; at < results.length - 1; at += aggregates.length) {
      const own = Object.fromEntries(aggregates.map((name, index) => [name, results[at + index]]));
      this.#columns.push(new ColumnWindow(own));
    }
  }

  beginKey(): void {
    this.#first = this.#until = 0;
    this.#blockEnd = Number.NaN;
  }

  /** Fills some rows of the results, for the windows that end at their `ends`, which never go back within a key. */
  fill({ count, times, values }: Events, ends: Float64Array, from: number, until: number): void {
    const length = this.#length;
    const { firsts, untils, middles } = this.#bounds;
    let first = this.#first;
    let next = this.#until;
    for (let row = from; row < until; row++) {
      const time = ends[row]!;
      // An infinite time, which is NaN here and comes last in its key, has no window.
      if (Number.isNaN(time)) first = count;
      while (first < count && times[first]! < time - length) first++;
      middles[row] = -1;
      if (!(time < this.#blockEnd)) {
        const blockStart = Number.isFinite(length) ? time - (((time % length) + length) % length) : -length;
        this.#blockEnd = Number.isFinite(length) ? blockStart + length : length;
        next = Math.max(next, first);
        while (next < count && times[next]! < blockStart) next++;
        middles[row] = next;
      }
      while (next < count && times[next]! < time) next++;
      firsts[row] = first;
      untils[row] = next;
      this.#counts[row] = next - first;
      this.#ages[row] = next > first ? time - times[next - 1]! : Number.NaN;
    }
    this.#first = first;
    this.#until = next;
    for (const [index, column] of this.#columns.entries()) column.fill(values[index]!, this.#bounds, from, until);
  }
}
