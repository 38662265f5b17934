import type { CalendarSpec, ScheduleOverlapPolicy, ScheduleSpec } from '@temporalio/client';
import { isTimeZone } from '../config/engine.ts';
import { parseDuration, parseTime } from '../config/times.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { offsetAt } from '../values/clock.ts';
import { parseCron } from './schedules/cron.ts';
import { utcCalendars } from './schedules/utc-calendars.ts';

export const DEFAULT_CATCH_UP_MS = 600_000;
const LONGEST_CLOCK_CHANGE_MS = 3 * 3_600_000;

const OVERLAP_POLICIES = {
  skip: 'SKIP',
  'buffer-one': 'BUFFER_ONE',
  'buffer-all': 'BUFFER_ALL',
  'cancel-other': 'CANCEL_OTHER',
  'allow-all': 'ALLOW_ALL',
} as const satisfies Record<string, ScheduleOverlapPolicy>;

export type Overlap = keyof typeof OVERLAP_POLICIES;

export interface ScheduleTiming {
  /** Such as `0 6 * * MON`. Give this or `every`. */
  readonly cron?: string;
  /** Such as `30m`, `6h` or `1d`. */
  readonly every?: string;
  /** For `cron`. By default, the one in engine.yml. */
  readonly timeZone?: string;
}

export function overlapPolicy(overlap: string): ScheduleOverlapPolicy {
  if (Object.hasOwn(OVERLAP_POLICIES, overlap)) return OVERLAP_POLICIES[overlap as Overlap];
  throw unknownName('overlap policy', overlap, Object.keys(OVERLAP_POLICIES));
}

export function overlapName(policy: ScheduleOverlapPolicy | undefined): Overlap {
  return (Object.keys(OVERLAP_POLICIES) as Overlap[]).find((name) => OVERLAP_POLICIES[name] === policy) ?? 'skip';
}

/** A cron expression's fields, without its `CRON_TZ=` prefix or its comment, and the zone that they are read in. */
function splitCron(cron: string, timeZone: string | undefined, projectZone: string) {
  const [, ownZone, fields] = /^\s*(?:(?:CRON_)?TZ=(\S*))?([^#]*)/.exec(cron)!;
  if (ownZone && timeZone && ownZone !== timeZone)
    throw new UserError(`the cron expression is in ${ownZone}, but the time zone is ${timeZone}. Give only one.`);
  const zone = timeZone ?? (ownZone || projectZone);
  if (!isTimeZone(zone)) throw new UserError(`the time zone is "${zone}". Write one such as UTC or Europe/Paris.`);
  return { fields: fields!.trim(), zone };
}

/** `dev` asks again and again, and calendars take a moment to work out. */
const knownCalendars = new Map<string, CalendarSpec[]>();

export function scheduleSpec({ cron, every, timeZone }: ScheduleTiming, projectZone: string): ScheduleSpec {
  if ((cron === undefined) === (every === undefined)) {
    throw new UserError('a schedule needs either cron, such as "0 6 * * *", or every, such as 6h.');
  }
  if (cron !== undefined) {
    const { fields, zone } = splitCron(cron, timeZone, projectZone);
    // Temporal's own way to write an interval, which no clock change affects.
    if (fields.startsWith('@every')) return { cronExpressions: [fields] };
    const key = `${zone} ${fields}`;
    if (!knownCalendars.has(key)) knownCalendars.set(key, utcCalendars(parseCron(fields), zone));
    const calendars = knownCalendars.get(key)!;
    if (calendars.length === 0)
      throw new UserError(`the cron expression "${fields}" would never fire. Name a day that its month has.`);
    return { calendars };
  }
  if (timeZone !== undefined)
    throw new UserError('an interval counts from midnight UTC, so a time zone would be ignored. Use cron.');
  const interval = parseDuration(every!, 'every');
  if (interval === 0) throw new UserError('every must be at least 1s.');
  return { intervals: [{ every: interval }] };
}

/** Refuses a timing that cannot be scheduled, and gives it with its time zone filled in. */
export function checkTiming({ cron, every, timeZone }: ScheduleTiming, projectZone: string): ScheduleTiming {
  const timing = {
    cron,
    every,
    timeZone: cron === undefined ? timeZone : splitCron(cron, timeZone, projectZone).zone,
  };
  scheduleSpec(timing, projectZone);
  return timing;
}

/** The instants between two times, both included, even where the clocks skip one of them or show it twice. */
export function backfillRange(from: string | Date, to: string | Date, timeZone: string): { start: Date; end: Date } {
  const bound = (time: string | Date, what: 'from' | 'to'): Date => {
    const latest = parseTime(time, timeZone, what);
    if (typeof time !== 'string' || /:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(time)) return latest;
    const reading = parseTime(time, 'UTC', what).getTime();
    const readingAt = (instant: number): number => instant + offsetAt(instant, timeZone);
    if (what === 'to' && readingAt(latest.getTime()) === reading) return latest;
    let first = latest.getTime() - LONGEST_CLOCK_CHANGE_MS;
    while (readingAt(first) < reading) first += 60_000;
    return new Date(first);
  };
  const isDate = typeof to === 'string' && /^\d{4}-\d\d-\d\d$/.test(to);
  const [start, end] = [bound(from, 'from'), bound(isDate ? `${to}T23:59:59` : to, 'to')];
  if (start > end) throw new UserError('the backfill ends before it starts. Swap from and to.');
  return { start, end };
}
