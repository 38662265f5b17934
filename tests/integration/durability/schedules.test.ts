import { readdirSync, utimesSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';

/** Waits until so many runs have ended, and gives them oldest first. */
async function finishedRuns(project, count) {
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  return until(async () => {
    const runs = (await pipeline.listRuns()).filter(({ finishedAt }) => finishedAt);
    return runs.length >= count && runs.reverse();
  });
}

it('backfills both ends in its time zone, reads fresh data, and keeps its code over a restart until it is updated', async () => {
  const project = createLiveProject(twoSteps('', { path: "{ subdirOrder: ['runDate'] }" }));
  const create = ['schedule', 'create', 'daily', '--cron', '0 0 * * *', '--time-zone', 'America/New_York', '--paused'];
  const created = await project.cairnml([...create, '--set', 'factor=2']);
  expect(created.stderr).toContain('schedules fire only while cairnml dev is up, and it is not up now');
  project.edit('pipeline.ts', 'n * ', 'n + ');

  await project.serve(['dev']);
  // New York's clocks go forward on 8 March.
  await project.json(['schedule', 'backfill', 'daily', '--from', '2026-03-07', '--to', '2026-03-09T00:00']);
  const backfilled = await finishedRuns(project, 3);
  expect(backfilled.map(({ status, runDate }) => `${status} ${runDate}`)).toEqual([
    'completed 2026-03-07T05:00:00.000Z',
    'completed 2026-03-08T05:00:00.000Z',
    'completed 2026-03-09T04:00:00.000Z',
  ]);
  expect(readdirSync(project.path('output'))).toEqual(['2026-03-07T050000', '2026-03-08T050000', '2026-03-09T040000']);

  project.write({ 'numbers.csv': 'n\n7\n' });
  // Old enough to be collected, if the schedule did not need them.
  for (const name of readdirSync(project.path('.cairnml/objects')))
    utimesSync(project.path(`.cairnml/objects/${name}`), 0, 0);
  await project.json(['gc', '--keep', '0']);
  await project.json(['schedule', 'trigger', 'daily']);
  expect(await project.numbers((await finishedRuns(project, 1))[0].runId)).toEqual([14]);

  expect(await project.cairnml(create)).toMatchObject({ code: 2, stderr: expect.stringContaining('add --update') });
  await project.json([...create, '--update']);
  await project.json(['schedule', 'backfill', 'daily', '--from', '2026-03-07', '--to', '2026-03-07']);
  expect(await project.numbers((await finishedRuns(project, 2))[1].runId)).toEqual([17]);
});

it('fires on its interval while it is not paused, and records a firing that cannot be planned', async () => {
  const project = createLiveProject(twoSteps());
  await project.serve(['dev']);
  await project.json(['schedule', 'create', 'often', '--every', '2s', '--tags', 'mart', '--paused']);
  expect(await project.json(['schedule', 'list'])).toEqual([
    {
      id: 'often',
      description: 'steps [mart], every 2s',
      version: expect.any(String),
      tags: ['mart'],
      overlap: 'skip',
      paused: true,
    },
  ]);
  await project.json(['schedule', 'unpause', 'often']);
  const [first] = await finishedRuns(project, 1);
  expect(first.status).toBe('completed');
  expect(Date.parse(first.runDate) % 2000).toBe(0);
  expect(await project.json(['schedule', 'list'])).toMatchObject([
    { nextRun: expect.any(String), lastRun: expect.any(String) },
  ]);

  project.delete('numbers.csv');
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const { runId } = await until(async () => (await pipeline.listRuns()).find(({ status }) => status === 'failed'));
  await project.json(['schedule', 'pause', 'often']);
  expect(await project.json(['schedule', 'list'])).toMatchObject([{ paused: true }]);
  await project.json(['schedule', 'delete', 'often']);
  expect(await project.json(['schedule', 'list'])).toEqual([]);

  expect((await project.json(['runs', 'show', runId])).error.message).toContain('numbers.csv');
  project.write({ 'numbers.csv': 'n\n3\n' });
  await project.json(['resume', runId]);
  expect(await project.numbers(runId)).toEqual([30]);
});

it('refuses an interval that the server cannot read, and keeps no record of it', async () => {
  const project = createLiveProject(twoSteps());
  const { code, stderr } = await project.cairnml(['schedule', 'create', 'odd', '--cron', '@every 1h/2h']);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('the server refuses "@every 1h/2h"') });
  expect(project.has('.cairnml/schedules/odd.json')).toBe(false);
});
