// A clock's reading is written here as the milliseconds at which a clock in UTC shows it.

const DAY_MS = 86_400_000;
const formats = new Map<string, Intl.DateTimeFormat>();

/** How far a zone's clocks are ahead of UTC at an instant. */
export function offsetAt(instant: number, timeZone: string): number {
  if (timeZone === 'UTC') return 0;
  if (!formats.has(timeZone))
    formats.set(timeZone, new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }));
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /([+-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(formats.get(timeZone)!.format(instant)) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/**
 * The instant at which a zone's clocks show a reading. As in DuckDB, a reading that they show twice is the later one, and
 * one that they skip is read as if they had not changed yet.
 */
export function instantAt(reading: number, timeZone: string): number {
  const after = offsetAt(reading + DAY_MS, timeZone);
  return reading - (offsetAt(reading - after, timeZone) === after ? after : offsetAt(reading - DAY_MS, timeZone));
}

// A Date cannot say that it has no zone. A table gives such a time as its reading in UTC, and remembers that it did.
// The mark is a private field, which no reader of the Date sees. A WeakSet would double the time of reading rows.
class Itself {
  constructor(date: Date) {
    // biome-ignore lint/correctness/noConstructorReturn: this makes a subclass add its fields to the Date
    return date;
  }
}

class ClockReading extends Itself {
  readonly #isReading = true;

  static marks(date: Date): boolean {
    return #isReading in date && date.#isReading;
  }
}

export function asClockReading(date: Date): Date {
  if (!ClockReading.marks(date)) new ClockReading(date);
  return date;
}

export function isClockReading(date: Date): boolean {
  return ClockReading.marks(date);
}

// A Date has only milliseconds. One that a table gave for a finer time remembers that time in the same way.
class FineTime extends Itself {
  readonly #nanoseconds: bigint;

  constructor(date: Date, nanoseconds: bigint) {
    super(date);
    this.#nanoseconds = nanoseconds;
  }

  static of(date: Date): bigint | undefined {
    return #nanoseconds in date ? date.#nanoseconds : undefined;
  }
}

/** `nanoseconds` count from 1970. */
export function rememberNanoseconds(date: Date, nanoseconds: bigint): void {
  new FineTime(date, nanoseconds);
}

/** As `toJSON`, with all the digits that a table had for the Date, unless it was changed since. */
export function exactIsoText(date: Date): string | null {
  const nanoseconds = FineTime.of(date);
  if (nanoseconds === undefined || Number(nanoseconds / 1_000_000n) !== date.getTime()) return date.toJSON();
  const rest = (nanoseconds % 1_000_000n) + (nanoseconds < 0n ? 1_000_000n : 0n);
  const whole = new Date(Number((nanoseconds - rest) / 1_000_000n));
  return whole.toJSON().replace('Z', `${String(rest).padStart(6, '0')}Z`);
}
