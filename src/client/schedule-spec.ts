import type { ScheduleOverlapPolicy, ScheduleSpec } from '@temporalio/client';
import { isTimeZone } from '../config/engine.ts';
import { parseDuration } from '../config/times.ts';
import { UserError, unknownName } from '../errors/user-error.ts';

export const OVERLAP_POLICIES = {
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

export function scheduleSpec({ cron, every, timeZone }: ScheduleTiming, projectZone: string): ScheduleSpec {
  if ((cron === undefined) === (every === undefined)) {
    throw new UserError('a schedule needs either cron, such as "0 6 * * *", or every, such as 6h.');
  }
  if (timeZone !== undefined && !isTimeZone(timeZone))
    throw new UserError(`the time zone is "${timeZone}". Write one such as UTC or Europe/Paris.`);
  if (cron !== undefined) return { cronExpressions: [cron], timezone: timeZone ?? projectZone };
  if (timeZone !== undefined)
    throw new UserError('an interval counts from midnight UTC, so a time zone would be ignored. Use cron.');
  const interval = parseDuration(every!, 'every');
  if (interval === 0) throw new UserError('every must be at least 1s.');
  return { intervals: [{ every: interval }] };
}
