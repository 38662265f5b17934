import { expect, it } from 'vitest';
import { backfillRange, scheduleSpec } from '../../src/client/schedule-spec.ts';
import { parseDuration, parseTime } from '../../src/config/times.ts';

it.each([
  ['2026-01-31', 'UTC', '2026-01-31T00:00:00.000Z'],
  ['2026-07-01T06:00', 'Europe/Paris', '2026-07-01T04:00:00.000Z'],
  ['2026-03-08T03:30', 'America/New_York', '2026-03-08T07:30:00.000Z'],
  ['2026-01-31T06:00+09:00', 'Europe/Paris', '2026-01-30T21:00:00.000Z'],
])('reads %s in %s as %s', (text, zone, instant) => {
  expect(parseTime(text, zone, 'the time').toISOString()).toBe(instant);
});

it.each(['2026-02-30', '01/02/2026', 'yesterday'])('refuses the time %s', (text) => {
  expect(() => parseTime(text, 'UTC', 'the time')).toThrow('such as 2026-01-31');
});

it('reads lengths of time', () => {
  expect(['90s', '2 hours', '1w'].map((text) => parseDuration(text, 'it'))).toEqual([90_000, 7_200_000, 604_800_000]);
});

it.each([
  [{}, 'either cron'],
  [{ cron: '0 6 * * *', every: '1d' }, 'either cron'],
  [{ every: '0s' }, 'at least 1s'],
  [{ every: '5ms' }, 'such as 30s'],
  [{ every: '1d', timeZone: 'Asia/Tokyo' }, 'a time zone would be ignored'],
  [{ cron: '0 6 * * *', timeZone: 'Mars/Olympus' }, 'such as UTC or Europe/Paris'],
  [{ cron: '0 25 * * *' }, 'the hour in the cron expression "0 25 * * *" is "25". Write *, a value from 0 to 23'],
  [{ cron: '*/0 * * * *' }, 'the minute in'],
  [{ cron: '0 6 * * FRI-MON' }, 'a rising range'],
  [{ cron: '0 6 1, * *' }, 'the day in'],
  [{ cron: '0 6 * *' }, 'needs five fields'],
  [{ cron: '0 6 30 FEB *' }, 'would never fire'],
  [{ cron: 'CRON_TZ=Asia/Tokyo 0 6 * * *', timeZone: 'UTC' }, 'Give only one'],
])('refuses the timing %j', (timing, message) => {
  expect(() => scheduleSpec(timing, 'UTC')).toThrow(message);
});

it.each([
  // Paris shows 02:00 twice, and skips 02:30. Havana shows midnight twice.
  ['Europe/Paris', '2026-10-25T02:00', '2026-10-25T02:00', '2026-10-25T00:00:00Z', '2026-10-25T01:00:00Z'],
  ['Europe/Paris', '2026-03-29T02:30', '2026-03-29T02:30', '2026-03-29T01:00:00Z', '2026-03-29T01:00:00Z'],
  ['America/Havana', '2026-11-01', '2026-11-01', '2026-11-01T04:00:00Z', '2026-11-02T04:59:59Z'],
  ['Europe/Paris', '2026-10-25T02:00+01:00', '2026-10-25T02:00Z', '2026-10-25T01:00:00Z', '2026-10-25T02:00:00Z'],
])('backfills in %s from %s to %s', (zone, from, to, start, end) => {
  expect(backfillRange(from, to, zone)).toEqual({ start: new Date(start), end: new Date(end) });
});
