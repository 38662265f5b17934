import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';

const NEVER = '0 0 1 1 * 2099';

async function runsOf(pipeline, id) {
  const runs = (await pipeline.listRuns()).filter(({ runId }) => runId.startsWith(`${id}-2`));
  return runs.sort((a, b) => a.runDate.localeCompare(b.runDate));
}

it('follows each overlap policy, leaves a run for each firing that starts, and reports a failure', async () => {
  const project = createLiveProject(twoSteps());
  const { client } = await holdServer(project);
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const { schedules } = pipeline;
  const outcome = async (id) => (await schedules.list()).find((each) => each.id === id).lastOutcome;
  const expected = {
    skip: ['completed 1'],
    'buffer-one': ['completed 1', 'completed 2'],
    'buffer-all': ['completed 1', 'completed 2', 'completed 3'],
    'cancel-other': ['cancelled 1', 'completed 3'],
    'allow-all': ['completed 1', 'completed 2', 'completed 3'],
  };
  // No worker is up, so the first firing is still going at the other two. A backfill that names no policy takes the
  // schedule's own, as a live firing does.
  for (const overlap of Object.keys(expected)) {
    await schedules.create({ id: overlap, cron: '0 0 1-3 1 * 2026', overlap });
    const handle = client.schedule.getHandle(overlap);
    for (const day of [1, 2, 3]) {
      const time = new Date(Date.UTC(2026, 0, day));
      await handle.backfill({ start: time, end: time });
      await handle.describe();
    }
    expect((await handle.describe()).info.numActionsTaken, overlap).toBe(overlap === 'allow-all' ? 3 : 1);
  }
  expect(await outcome('skip')).toEqual({ status: 'waiting' });

  const events = [];
  const hook = createServer(async (request, response) => {
    events.push(await json(request));
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => hook.close());
  await once(hook, 'listening');
  const env = { HOOK: `http://127.0.0.1:${hook.address().port}/secret-path` };
  await project.serve(['dev'], env);
  for (const [overlap, endings] of Object.entries(expected)) {
    const runs = await until(async () => {
      const ended = (await runsOf(pipeline, overlap)).filter(({ finishedAt }) => finishedAt);
      return ended.length >= endings.length && ended;
    });
    expect(runs.map(({ status, runDate }) => `${status} ${new Date(runDate).getUTCDate()}`)).toEqual(endings);
    expect((await client.schedule.getHandle(overlap).describe()).info.numActionsTaken).toBe(endings.length);
  }

  const stall =
    "if (process.argv[1].endsWith('compute-process.js')) { fs.writeFileSync('planning', ''); await sleep(1e6); }";
  project.write({ 'slow.ts': twoSteps('', { top: stall })['pipeline.ts'] });
  await (await loadPipeline(project.path('slow.ts'))).schedules.create({ id: 'slow', cron: NEVER });
  await schedules.trigger('slow');
  await until(() => project.has('planning'));
  const planning = await outcome('slow');
  expect(planning.status).toBe('running');
  await project.json(['cancel', planning.runId]);
  expect(await outcome('slow')).toEqual({ status: 'cancelled', runId: planning.runId });

  await project.json(['schedule', 'create', 'hooked', '--cron', NEVER, '--webhook', '${env:HOOK}'], env);
  project.delete('numbers.csv');
  await schedules.trigger('hooked');
  const { event, schedule, runId } = await until(() => events[0]);
  expect({ event, schedule }).toEqual({ event: 'failure', schedule: 'hooked' });
  expect(await outcome('hooked')).toEqual({ status: 'failed', runId, error: expect.stringMatching(/^.*numbers.*$/) });
  expect((await project.cairnml(['schedule', 'list'])).stdout).toMatch(new RegExp(`hooked .* failed ${runId}: .`));
  expect(JSON.stringify((await client.schedule.getHandle('hooked').describe()).action)).not.toMatch(/HOOK|secret-path/);
});

it('catches up on what is not too late, after a stop and on a new server, and fires for no time twice', async () => {
  const project = createLiveProject(twoSteps());
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  /** Every firing that the server has started, which it does with or without a worker. */
  const fired = async (client, id) =>
    (await client.schedule.getHandle(id).describe()).info.recentActions.map(({ scheduledAt }) => +scheduledAt);
  const due = new Date(Math.ceil(Date.now() / 1000) * 1000 + 15_000);
  const cron = `${due.getUTCSeconds()} ${due.getUTCMinutes()} ${due.getUTCHours()} * * * *`;
  const windows = { patient: '10m', strict: '10s' };
  for (const [id, catchUp] of Object.entries(windows)) await pipeline.schedules.create({ id, cron, catchUp });
  await sleep(due - Date.now() + 11_000);

  for (const isNew of [false, true]) {
    if (isNew) project.delete('.cairnml/temporal');
    const { client, release } = await holdServer(project);
    await pipeline.schedules.list();
    await until(async () => (await fired(client, 'patient')).length > 0);
    expect([await fired(client, 'patient'), await fired(client, 'strict')]).toEqual([[+due], []]);
    await release();
  }
  const dev = await project.serve(['dev']);
  const [run] = await until(
    async () => (await pipeline.listRuns()).some((each) => each.finishedAt) && pipeline.listRuns(),
  );
  expect(run).toMatchObject({ status: 'completed', runDate: due.toISOString() });
  dev.child.kill();
  await project.untilNoProcessIsLeft();

  project.delete('.cairnml/temporal');
  const { client } = await holdServer(project);
  const [patient] = await pipeline.schedules.list();
  expect(patient).toMatchObject({ lastRun: due, lastOutcome: { status: 'completed', runId: run.runId } });
  expect(await fired(client, 'patient')).toEqual([]);
});
