import { expect, it } from 'vitest';
import { scheduleSpec } from '../../src/client/schedule-spec.ts';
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
])('refuses the timing %j', (timing, message) => {
  expect(() => scheduleSpec(timing, 'UTC')).toThrow(message);
});
