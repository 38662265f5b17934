// Summarises the events in a sliding window, at a cost that does not depend on the window's length.
//
// Time is cut into blocks as long as the window, so a window is the end of one block and the start of the next. Each
// end is summarised once from the block's last event backwards, and the start grows as events come in. Nothing is ever
// subtracted, so a huge value leaves no trace once it has passed, and a result depends only on the window's own events.

/** A summary is this many numbers in a row, at these places. `SQUARES` is the sum of squared distances from the mean. */
const [COUNT, SUM, SQUARES, MIN, MAX, LAST, SIZE] = [0, 1, 2, 3, 4, 5, 6];

export const AGGREGATES = ['sum', 'mean', 'min', 'max', 'std', 'last'] as const;
export type Aggregate = (typeof AGGREGATES)[number];
/** Their places in that list, which compare faster than their names. */
const [OF_SUM, OF_MEAN, OF_MIN, OF_STD, OF_LAST] = [0, 1, 2, 4, 5];

function clear(summary: Float64Array, at: number): void {
  summary[at + COUNT] = summary[at + SUM] = summary[at + SQUARES] = 0;
  summary[at + MIN] = Number.POSITIVE_INFINITY;
  summary[at + MAX] = Number.NEGATIVE_INFINITY;
  summary[at + LAST] = Number.NaN;
}

/** Welford's update. It writes the summary at `from`, with one more value, to `to`. */
function add(summary: Float64Array, from: number, to: number, value: number): void {
  const count = summary[from + COUNT]!;
  const sum = summary[from + SUM]!;
  const distance = count === 0 ? 0 : value - sum / count;
  summary[to + COUNT] = count + 1;
  summary[to + SUM] = sum + value;
  summary[to + SQUARES] = summary[from + SQUARES]! + (distance * distance * count) / (count + 1);
  summary[to + MIN] = Math.min(summary[from + MIN]!, value);
  summary[to + MAX] = Math.max(summary[from + MAX]!, value);
}

/** One column's values in one window. NaN stands for a missing value. */
class ColumnWindow {
  /** For each event of the earlier block, the summary from that event to the block's end. Then an empty summary. */
  #ends = new Float64Array(SIZE);
  readonly #start = new Float64Array(SIZE);
  #first = 0;

  /** Begins a block at the event `middle`. The earlier block's events count from `first`. */
  beginBlock(values: Float64Array, first: number, middle: number): void {
    const length = (middle - first + 1) * SIZE;
    if (this.#ends.length < length) this.#ends = new Float64Array(2 * length);
    const ends = this.#ends;
    clear(ends, length - SIZE);
    for (let event = middle - 1, at = length - 2 * SIZE; event >= first; event--, at -= SIZE) {
      const value = values[event]!;
      if (Number.isNaN(value)) ends.copyWithin(at, at + SIZE, at + 2 * SIZE);
      else add(ends, at + SIZE, at, value);
      ends[at + LAST] = ends[at + SIZE + COUNT]! > 0 ? ends[at + SIZE + LAST]! : value;
    }
    clear(this.#start, 0);
    this.#first = first;
  }

  addEvents(values: Float64Array, from: number, until: number): void {
    for (let event = from; event < until; event++) {
      const value = values[event]!;
      if (Number.isNaN(value)) continue;
      add(this.#start, 0, 0, value);
      this.#start[LAST] = value;
    }
  }

  /** An aggregate of the events from `first` to the newest, or NaN where there are too few values. */
  aggregate(first: number, aggregate: number): number {
    const ends = this.#ends;
    const start = this.#start;
    const at = (first - this.#first) * SIZE;
    const sum = ends[at + SUM]! + start[SUM]!;
    if (aggregate === OF_SUM) return sum;
    const before = ends[at + COUNT]!;
    const after = start[COUNT]!;
    const count = before + after;
    if (count === 0) return Number.NaN;
    if (aggregate === OF_MEAN) return sum / count;
    if (aggregate === OF_LAST) return after > 0 ? start[LAST]! : ends[at + LAST]!;
    const min = Math.min(ends[at + MIN]!, start[MIN]!);
    const max = Math.max(ends[at + MAX]!, start[MAX]!);
    if (aggregate !== OF_STD) return aggregate === OF_MIN ? min : max;
    if (count === 1) return Number.NaN;
    // The mean of equal values may be off by a last bit.
    if (min - max === 0) return 0;
    // Chan's formula for the squares of two parts.
    const distance = before === 0 || after === 0 ? 0 : start[SUM]! / after - ends[at + SUM]! / before;
    const squares = ends[at + SQUARES]! + start[SQUARES]! + (distance * distance * before * after) / count;
    return Math.sqrt(squares / (count - 1));
  }
}

/** One key's events, in the order of their times. The arrays may be longer than `count`. */
export interface Events {
  readonly count: number;
  readonly times: Float64Array;
  readonly values: readonly Float64Array[];
}

/** A window that slides over one key's events after another's. */
export class SlidingWindow {
  readonly #length: number;
  readonly #aggregates: readonly number[];
  readonly #columns: readonly ColumnWindow[];
  /** The window holds the events from `first` up to `until`. */
  #first = 0;
  #until = 0;
  #blockEnd = Number.NaN;

  /** `length` is in the unit of the times, and is Infinity for all history. */
  constructor(length: number, columnCount: number, aggregates: readonly Aggregate[]) {
    this.#length = length;
    this.#aggregates = aggregates.map((name) => AGGREGATES.indexOf(name));
    this.#columns = Array.from({ length: columnCount }, () => new ColumnWindow());
  }

  beginKey(): void {
    this.#first = this.#until = 0;
    this.#blockEnd = Number.NaN;
  }

  /** Moves on to the events before `time`, which must not be earlier than the last. */
  #moveTo({ count, times, values }: Events, time: number): void {
    const length = this.#length;
    const columns = this.#columns;
    while (this.#first < count && times[this.#first]! < time - length) this.#first++;
    if (!(time < this.#blockEnd)) {
      const blockStart = Number.isFinite(length) ? time - (((time % length) + length) % length) : -length;
      this.#blockEnd = Number.isFinite(length) ? blockStart + length : length;
      this.#until = Math.max(this.#until, this.#first);
      while (this.#until < count && times[this.#until]! < blockStart) this.#until++;
      for (let index = 0; index < columns.length; index++)
        columns[index]!.beginBlock(values[index]!, this.#first, this.#until);
    }
    const from = this.#until;
    while (this.#until < count && times[this.#until]! < time) this.#until++;
    for (let index = 0; index < columns.length; index++) columns[index]!.addEvents(values[index]!, from, this.#until);
  }

  /**
   * Fills a row of `results` for the window that ends at `time`: its count, each column's aggregates, and the time
   * since its newest event.
   */
  fill(events: Events, time: number, results: readonly Float64Array[], row: number): void {
    this.#moveTo(events, time);
    const count = this.#until - this.#first;
    let result = 0;
    results[result++]![row] = count;
    const aggregates = this.#aggregates;
    for (let column = 0; column < this.#columns.length; column++) {
      for (let index = 0; index < aggregates.length; index++)
        results[result++]![row] = this.#columns[column]!.aggregate(this.#first, aggregates[index]!);
    }
    results[result]![row] = count > 0 ? time - events.times[this.#until - 1]! : Number.NaN;
  }
}
