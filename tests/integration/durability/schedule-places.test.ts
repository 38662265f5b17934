import { cpSync, readdirSync, renameSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { RELEASES } from '../../releases/releases.ts';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';
import { holdServer, outsideServer } from '../../support/temporal.ts';

const YEARLY = ['--cron', '0 0 29 2 *'];

function copyOf(project) {
  const copy = createLiveProject({});
  cpSync(project.dir, copy.dir, { recursive: true });
  return copy;
}

function filesOf(project) {
  return readdirSync(project.dir, { recursive: true }).map((name) => `${name} ${statSync(project.path(name)).mtimeMs}`);
}

async function stop(project, { child }) {
  await project.processes.find();
  child.kill();
  await project.untilNoProcessIsLeft();
}

async function endedRuns(project, count, options) {
  const pipeline = await loadPipeline(project.path('pipeline.ts'), options);
  return until(async () => {
    const runs = (await pipeline.listRuns()).filter(({ finishedAt }) => finishedAt);
    return runs.length >= count && runs.reverse();
  });
}

it("runs a copy's open, waiting and buffered firings in the copy, and leaves the original alone", async () => {
  const original = createLiveProject({ ...twoSteps('await gate();'), 'conf/other/engine.yml': 'store: other\n' });
  const dev = await original.serve(['dev']);
  const { schedules } = await loadPipeline(original.path('pipeline.ts'));
  await schedules.create({ id: 'nightly', cron: '0 2 * * *', timeZone: 'Europe/Paris', paused: true });
  await schedules.backfill('nightly', { from: '2026-03-28', to: '2026-03-29' });
  await original.untilAttempt(1);
  await stop(original, dev);
  // The same id in another store of the project, with a firing that no worker has taken.
  const { release } = await holdServer(original);
  const other = await loadPipeline(original.path('pipeline.ts'), { env: 'other' });
  await other.schedules.create({ id: 'nightly', cron: '0 2 * * *', paused: true });
  await other.schedules.backfill('nightly', { from: '2026-05-01', to: '2026-05-01' });
  await release();

  const copy = copyOf(original);
  const before = filesOf(original);
  copy.write({ 'numbers.csv': 'n\n7\n', open: '' });
  await copy.serve(['dev']);
  await endedRuns(copy, 1);
  const [buffered, ended] = await copy.json(['runs', 'list']);
  expect([ended, buffered]).toMatchObject([{ status: 'interrupted' }, { runDate: '2026-03-29T01:00:00.000Z' }]);
  expect(await copy.numbers(buffered.runId)).toEqual([70]);
  expect(await endedRuns(copy, 1, { env: 'other' })).toMatchObject([
    { status: 'completed', runDate: '2026-05-01T02:00:00.000Z', runId: expect.stringMatching(/^nightly-/) },
  ]);
  await copy.json(['resume', ended.runId]);
  expect(await copy.numbers(ended.runId)).toEqual([70]);
  expect(filesOf(original)).toEqual(before);
});

it('brings schedules back on a new server, as the Temporal UI left them', async () => {
  const project = createLiveProject(twoSteps());
  const dev = await project.serve(['dev']);
  const { client, release } = await holdServer(project);
  const { schedules } = await loadPipeline(project.path('pipeline.ts'));
  for (const id of ['deleted', 'kept', 'paused'])
    await schedules.create({ id, cron: '0 0 29 2 *', overlap: 'buffer-one', catchUp: '2h', tags: ['mart'] });
  const [, kept] = await schedules.list();
  await client.schedule.getHandle('paused').pause();
  await client.schedule.getHandle('deleted').delete();
  await release();
  await stop(project, dev);

  project.delete('.cairnml/temporal');
  const { output } = await project.serve(['dev']);
  expect(output.stderr).toContain('"deleted": it was deleted on the Temporal server');
  const handle = (await holdServer(project)).client.schedule.getHandle('kept');
  expect((await handle.describe()).policies).toMatchObject({ overlap: 'BUFFER_ONE', catchupWindow: 7_200_000 });
  expect(await schedules.list()).toMatchObject([kept, { id: 'paused', paused: true }]);
  await schedules.unpause('deleted');
  expect((await schedules.list())[0]).toMatchObject({ id: 'deleted', paused: false });
});

it('gives each project on a namespace its own schedule of one id, and lets a moved one keep its own', async () => {
  const { env, client } = await outsideServer();
  const [first, second] = [twoSteps(), twoSteps()].map(createLiveProject);
  const create = (project, ...flags) => project.json(['schedule', 'create', 'nightly', ...flags], env);
  const plain = async () => {
    const { action, state, spec } = await client.schedule.getHandle('nightly').describe();
    return { action, state, spec };
  };
  await create(first, ...YEARLY);
  const untouched = await plain();
  const copy = copyOf(first);

  await create(second, '--every', '52w', '--update');
  await second.json(['schedule', 'pause', 'nightly'], env);
  await copy.serve(['worker'], env);
  await copy.json(['schedule', 'trigger', 'nightly'], env);
  expect(await endedRuns(copy, 1)).toMatchObject([{ status: 'completed', runId: expect.stringMatching(/^nightly-/) }]);
  expect(await copy.json(['schedule', 'list'], env)).toMatchObject([
    { id: 'nightly', paused: true, problem: expect.stringContaining('a copy'), lastOutcome: { status: 'completed' } },
  ]);
  for (const project of [second, copy]) await project.json(['schedule', 'delete', 'nightly'], env);
  expect(await plain()).toEqual(untouched);
  expect(first.has('.cairnml/runs')).toBe(false);
  // It must not fire a second time on the embedded server.
  expect(await first.json(['schedule', 'list'])).toEqual([]);

  const moved = createLiveProject({});
  moved.remove();
  renameSync(first.dir, moved.dir);
  expect(await moved.json(['schedule', 'list'], env)).toMatchObject([{ id: 'nightly', paused: false }]);
  expect((await plain()).action.args[0].published.store).toBe(moved.path('.cairnml'));
});

it("restores a first release's schedule from its description, or says what to do", async () => {
  const { copyProject, expected } = RELEASES.find(({ name }) => name === '1202b3f');
  const project = copyProject(createLiveProject({}));
  project.write({ 'store/schedules/lost.json': '{"format":1,"description":"gone, every 1d"}' });
  const { json, stderr } = await project.cairnml(['schedule', 'list', '--json']);
  expect(json).toEqual([{ ...expected.schedules[0].summary, problem: expect.stringContaining('unpause nightly') }]);
  expect(stderr).toContain('(gone, every 1d). Define it anew with cairnml schedule create lost --update');
});
