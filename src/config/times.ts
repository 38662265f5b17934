import { UserError } from '../errors/user-error.ts';
import { instantAt } from '../values/clock.ts';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** An instant from ISO 8601 text. Without an offset, the text is a time in the project's zone, never the machine's. */
export function parseTime(value: string | Date, timeZone: string, what: string): Date {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value;
  const [, day, time = '00:00', offset] = ISO_TIME.exec(String(value)) ?? [];
  const parsed = new Date(`${day}T${time}${offset ?? 'Z'}`);
  // JavaScript would roll 30 February over into March.
  if (Number.isNaN(parsed.getTime()) || !new Date(day!).toISOString().startsWith(day!)) {
    throw new UserError(
      `${what} is ${JSON.stringify(value)}. Write a date or time such as 2026-01-31 or 2026-01-31T06:00.`,
    );
  }
  return offset ? parsed : new Date(instantAt(parsed.getTime(), timeZone));
}

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

export function parseDuration(text: string, what: string): number {
  const [, count, unit] = /^(\d+) ?(s|m|h|d|w)(?:(?:ec|econd|in|inute|our|ay|eek)s?)?$/.exec(text) ?? [];
  if (unit === undefined)
    throw new UserError(`${what} is ${JSON.stringify(text)}. Write a length of time such as 30s, 15m, 6h or 7d.`);
  return Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS];
}
