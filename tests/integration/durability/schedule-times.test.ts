import { expect, it } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { createLiveProject, twoSteps } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';

const PARIS = 'Europe/Paris';

// Each row is a cron expression, its zone, and every firing from the first to the last, in UTC. Paris is at +1 and +2,
// and changes at 01:00 UTC. Lord Howe is at +10:30 and +11, and changes at 02:00. Santiago is at -4 and -3, and changes
// at midnight.
const FIRINGS = [
  ['0 2 * * *', PARIS, '2026-03-28T01:00 2026-03-29T01:00 2026-03-30T00:00'],
  ['0 2 * * *', PARIS, '2026-10-24T00:00 2026-10-25T00:00 2026-10-26T01:00'],
  ['0 2 * * *', PARIS, '2060-03-27T01:00 2060-03-28T01:00 2060-03-29T00:00'],
  ['30 1,2 * * SUN', PARIS, '2026-03-29T00:30 2026-03-29T01:00 2026-04-04T23:30 2026-04-05T00:30'],
  ['30 * * * *', PARIS, '2026-10-24T23:30 2026-10-25T00:30 2026-10-25T01:30 2026-10-25T02:30'],
  ['0 */2 * * *', PARIS, '2026-03-28T23:00 2026-03-29T02:00'],
  ['15 2 * * *', 'Australia/Lord_Howe', '2026-10-02T15:45 2026-10-03T15:30 2026-10-04T15:15'],
  ['45 1 * * *', 'Australia/Lord_Howe', '2026-04-03T14:45 2026-04-04T14:45 2026-04-05T15:15'],
  ['@daily', 'America/Santiago', '2026-09-05T04:00 2026-09-06T04:00 2026-09-07T03:00'],
  ['30 23 * * *', 'America/Santiago', '2026-04-04T02:30 2026-04-05T02:30 2026-04-06T03:30'],
  ['0 6 1 * MON', 'UTC', '2026-03-30T06:00 2026-04-01T06:00 2026-04-06T06:00'],
  ['0 6 */2 * MON', 'UTC', '2026-03-09T06:00 2026-03-23T06:00 2026-04-13T06:00'],
  ['CRON_TZ=Asia/Tokyo 0 0 1 mar * # yearly', undefined, '2027-02-28T15:00 2028-02-29T15:00'],
  ['0 6 * * FRI-SUN 2027,2029', 'UTC', '2027-12-26T06:00 2027-12-31T06:00 2029-01-05T06:00'],
  ['10/30 0 6 * * * *', 'UTC', '2026-01-01T06:00:10 2026-01-01T06:00:40 2026-01-02T06:00:10'],
  ['@every 6h/1h', undefined, '2026-01-01T01:00 2026-01-01T07:00'],
];

it('has the server fire when cron would, also where the clocks change', async () => {
  const project = createLiveProject(twoSteps());
  const { client } = await holdServer(project);
  const { schedules } = await loadPipeline(project.path('pipeline.ts'));
  for (const [cron, timeZone, times] of FIRINGS) {
    await schedules.create({ id: 'times', cron, timeZone, paused: true, update: true });
    const expected = times.split(' ').map((time) => new Date(`${time}Z`));
    const { startTime } = await client.workflowService.listScheduleMatchingTimes({
      namespace: 'default',
      scheduleId: 'times',
      startTime: { seconds: expected[0] / 1000 - 1 },
      endTime: { seconds: expected.at(-1) / 1000 },
    });
    expect(
      startTime.map(({ seconds }) => new Date(seconds * 1000)),
      `${cron} in ${timeZone}`,
    ).toEqual(expected);
  }
});
