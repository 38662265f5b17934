import type { CalendarSpec, DayOfWeek, Month, Range } from '@temporalio/client';
import { offsetAt } from '../../values/clock.ts';
import { type Cron, FIRST_YEAR, LAST_YEAR, MONTHS, WEEKDAYS } from './cron.ts';

// Given a time zone, Temporal drops a time that the clocks skip, and misses or repeats times that they show twice. So it
// gets calendars in UTC, which spell out each stretch between two changes of the clocks. Times here are in minutes.

const MINUTE_MS = 60_000;
const DAY = 1440;
const EVERY_DAY = Array.from({ length: 31 }, (_, index) => index + 1);
const EVERY_WEEKDAY = [0, 1, 2, 3, 4, 5, 6];

/** A zone's offsets around one of its days, and when the first gives way to the second, from that date's 00:00 UTC. */
interface Clocks {
  readonly before: number;
  readonly after: number;
  readonly change: number;
}

/** Times of day in UTC, `shift` days after the local date. */
interface Times {
  readonly shift: number;
  readonly hours: readonly number[];
  readonly minutes: readonly number[];
}

/** Collects the values of equal keys. */
function grouped<Key, Value>(pairs: Iterable<readonly [Key, Value]>): [Key, Value[]][] {
  const groups = new Map<string, [Key, Value[]]>();
  for (const [key, value] of pairs) {
    const name = JSON.stringify(key);
    if (!groups.has(name)) groups.set(name, [key, []]);
    groups.get(name)![1].push(value);
  }
  return [...groups.values()];
}

function sorted(values: readonly number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

/** Every local date, as its 00:00 UTC, grouped by what the clocks do around it. */
function datesByClocks(timeZone: string): [Clocks, number[]][] {
  const offset = (time: number): number => Math.round(offsetAt(time * MINUTE_MS, timeZone) / MINUTE_MS);
  const dates: [Clocks, number][] = [];
  const end = Date.UTC(LAST_YEAR + 1, 0) / MINUTE_MS;
  // No zone changes its clocks twice within these five days.
  for (let first = Date.UTC(FIRST_YEAR, 0) / MINUTE_MS; first < end; first += 3 * DAY) {
    let [early, late] = [first - DAY, first + 4 * DAY];
    const [before, after] = [offset(early), offset(late)];
    while (before !== after && late - early > 1) {
      const middle = Math.floor((early + late) / 2);
      if (offset(middle) === before) early = middle;
      else late = middle;
    }
    for (const date of [first, first + DAY, first + 2 * DAY])
      dates.push([{ before, after, change: before === after ? 0 : late - date }, date]);
  }
  return grouped(dates);
}

function timesOf({ hour, minute, hasFixedTimes }: Cron, { before, after, change }: Clocks): Times[] {
  const instants = hour
    .flatMap((hours) => minute.map((minutes) => hours * 60 + minutes))
    .flatMap((reading) => {
      const [early, late] = [reading - before, reading - after];
      const shown = [...(early < change ? [early] : []), ...(late >= change ? [late] : [])];
      return hasFixedTimes ? [shown[0] ?? change] : shown;
    });
  const byHour = grouped(sorted(instants).map((time) => [Math.floor(time / 60), (time + DAY) % 60] as const));
  return grouped(
    byHour.map(([hours, minutes]) => [{ shift: Math.floor(hours / 24), minutes }, (hours + 24) % 24] as const),
  ).map(([times, hours]) => ({ ...times, hours }));
}

/** Dates as few products of years, months and days of the month. */
function datesAsFields(dates: readonly number[]): { years: number[]; months: number[]; days: number[] }[] {
  const byMonth = grouped(
    sorted(dates).map((time) => {
      const date = new Date(time * MINUTE_MS);
      return [date.getUTCFullYear() * 12 + date.getUTCMonth(), date.getUTCDate()] as const;
    }),
  );
  const byDays = byMonth.flatMap(([index, days]) => {
    const [year, month] = [Math.floor(index / 12), index % 12];
    const length = new Date(Date.UTC(year, month + 1, 0)).getUTCDate();
    // The whole of a short month then looks like the whole of any other.
    const key = { month, days: days.length === length ? EVERY_DAY : days };
    return year < FIRST_YEAR || year > LAST_YEAR ? [] : [[key, year] as const];
  });
  return grouped(grouped(byDays).map(([{ month, days }, years]) => [{ years, days }, month] as const)).map(
    ([fields, months]) => ({ ...fields, months }),
  );
}

function ranges<Unit = number>(values: readonly number[], names?: readonly Unit[]): Range<NoInfer<Unit>>[] {
  const unit = (value: number): Unit => names?.[value] ?? (value as Unit);
  const runs = grouped(sorted(values).map((value, index) => [value - index, value] as const));
  return runs.map(([, run]) => ({ start: unit(run[0]!), end: unit(run.at(-1)!), step: 1 }));
}

/** Calendars in UTC that match exactly when Vixie cron would fire in a time zone. */
export function utcCalendars(cron: Cron, timeZone: string): CalendarSpec[] {
  const { second, day, month, weekday, year } = cron;
  const stretches = datesByClocks(timeZone).flatMap(([clocks, dates]) =>
    timesOf(cron, clocks).map((times) => [times, dates] as const),
  );
  const dayRules = cron.isEitherDay
    ? [
        { days: day, weekdays: EVERY_WEEKDAY },
        { days: EVERY_DAY, weekdays: weekday },
      ]
    : [{ days: day, weekdays: weekday }];
  return grouped(stretches).flatMap(([{ shift, hours, minutes }, dates]) =>
    dayRules.flatMap(({ days, weekdays }) => {
      const matching = dates.flat().filter((time) => {
        const date = new Date(time * MINUTE_MS);
        return (
          days.includes(date.getUTCDate()) &&
          month.includes(date.getUTCMonth() + 1) &&
          year.includes(date.getUTCFullYear())
        );
      });
      return datesAsFields(matching.map((time) => time + shift * DAY)).map((fields) => ({
        second: ranges(second),
        minute: ranges(minutes),
        hour: ranges(hours),
        dayOfWeek: ranges(
          weekdays.map((value) => (value + shift + 7) % 7),
          WEEKDAYS as DayOfWeek[],
        ),
        dayOfMonth: ranges(fields.days),
        month: ranges(fields.months, MONTHS as Month[]),
        year: ranges(fields.years),
      }));
    }),
  );
}
