import { readdirSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { collectGarbage } from '../../../src/client/runs/collect-garbage.ts';
import { claim } from '../../../src/runtime/presence.ts';
import { pinObjects } from '../../../src/store/holds.ts';
import { openStore } from '../../../src/store/store.ts';
import { beginInProcess, executeInProcess } from '../../../src/testing/execute-in-process.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { twoSteps, until } from '../../support/live-project.ts';
import { createProject } from '../../support/project.ts';

async function gc(project, options) {
  return collectGarbage((await loadPipeline(project.path('pipeline.ts'))).project, options);
}

const objectsOf = (project) => readdirSync(project.path('.cairnml/objects'));

it('removes what its dry run names, and leaves the newest run whole and reusable', async () => {
  const project = createProject(twoSteps());
  const old = await complete(project, { params: { factor: 2 } });
  const runDate = '2026-01-31';
  const newest = await complete(project, { runDate });
  const before = objectsOf(project);
  expect((await gc(project, { keep: 1, olderThanMs: 86_400_000 })).runs).toEqual([]);
  const foretold = await gc(project, { keep: 1, dryRun: true });
  expect(foretold.runs).toEqual([old.runId]);
  expect(objectsOf(project)).toEqual(before);

  expect(await gc(project, { keep: 1 })).toEqual({ ...foretold, dryRun: false });
  expect(objectsOf(project)).toHaveLength(before.length - foretold.objects);
  expect(await newest.rows('second')).toEqual([{ n: 10 }, { n: 20 }]);
  expect((await complete(project, { runDate })).ran).toEqual([]);
  expect((await complete(project, { params: { factor: 2 } })).ran).toEqual(['mart:first', 'mart:second']);
});

it('keeps a model when its run goes', async () => {
  const project = createProject(churnFiles());
  const trained = await complete(project);
  const expected = await trained.rows('predictions_test');
  expect((await gc(project, { keep: 0 })).runs).toEqual([trained.runId]);
  expect(await (await complete(project, { tags: ['predict'] })).rows('predictions_test')).toEqual(expected);
});

it('keeps what a live run needs', async () => {
  const project = createProject(twoSteps());
  await complete(project);
  // Whoever holds the role of a run's task queue makes it count as live.
  onTestFinished((await claim(project.dir, 'none')).release);
  const live = await complete(project, {}, () => gc(project, { keep: 0 }));
  expect(await live.rows('second')).toEqual([{ n: 10 }, { n: 20 }]);
});

it('keeps the code and sources of a run that is planned and not yet started', async () => {
  const project = createProject(twoSteps());
  await (await loadPipeline(project.path('pipeline.ts'))).make();
  const planned = objectsOf(project);
  expect(planned).toHaveLength(2);
  await gc(project, { keep: 0 });
  expect(objectsOf(project)).toEqual(planned);
});

const isSweeping = async ({ storage }) => (await storage.children('sweeps')).length > 0;

it('keeps the checkpoints of expired runs that a plan reuses, until its run has ended', async () => {
  const project = createProject(twoSteps());
  const runDate = '2026-01-31';
  const old = await complete(project, { runDate });
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const plan = await (await pipeline.draft({ runDate })).makePlan();
  expect((await gc(project, { keep: 0 })).runs).toEqual([old.runId]);

  const { store } = pipeline.project;
  const { result } = await executeInProcess(store, await beginInProcess(store, plan));
  expect(result.nodes.map(({ status }) => status)).toEqual(['reused', 'reused']);
  expect(await (await pipeline.getRun(result.runId).load('second')).toRows()).toEqual([{ n: 10 }, { n: 20 }]);
  await gc(project, { keep: 0 });
  expect(readdirSync(project.path('.cairnml/runs'))).toEqual([]);
  expect([...objectsOf(project), ...readdirSync(project.path('.cairnml/holds'))]).toEqual([]);
});

it.each([
  ['written again', (objects) => objects.put(Buffer.from('old'))],
  ['found whole', (objects, hash) => objects.isIntact(hash)],
])('keeps an object that is %s by a step after gc has listed it', async (_, use) => {
  const project = createProject(twoSteps());
  const { project: opened, makePlan } = await (await loadPipeline(project.path('pipeline.ts'))).draft({});
  const { storage, objects } = opened.store;
  const [used, unused] = [await objects.put(Buffer.from('old')), await objects.put(Buffer.from('older'))];
  for (const hash of [used, unused]) utimesSync(project.path(`.cairnml/objects/${hash}`), 0, 0);
  const { workflowId: runId } = await beginInProcess(opened.store, await makePlan());
  const worker = await openStore(storage.location);
  pinObjects(worker, runId);

  const write = storage.write.bind(storage);
  storage.write = async (key, bytes) => {
    if (key.startsWith('sweeps/')) await use(worker.objects, used);
    return write(key, bytes);
  };
  await collectGarbage(opened, { keep: 0 });
  expect([await objects.isIntact(used), await objects.isIntact(unused)]).toEqual([true, false]);
});

it('makes planning and publishing wait while it removes', async () => {
  const project = createProject(twoSteps());
  await complete(project);
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const { store } = pipeline.project;
  const remove = store.storage.remove.bind(store.storage);
  store.storage.remove = (key) => sleep(key.startsWith('objects/') ? 500 : 0).then(() => remove(key));
  const collecting = collectGarbage(pipeline.project, { keep: 0 });
  await until(async () => (await isSweeping(store)) && (await store.storage.children('runs')).length === 0);

  const [{ version }, run] = await Promise.all([pipeline.publish(), complete(project), collecting]);
  expect(await run.rows('second')).toEqual([{ n: 10 }, { n: 20 }]);
  expect(await store.objects.isIntact((await store.records('publications').get(version)).code)).toBe(true);
});

it('removes records of any kind with their run, and what a removed run has left', async () => {
  const project = createProject(twoSteps());
  const { runId } = await complete(project);
  project.write({ [`.cairnml/runs/${runId}/new/kind/1.json`]: '{}', '.cairnml/runs/gone/deliveries/1.json': '{}' });
  utimesSync(project.path('.cairnml/runs/gone/deliveries/1.json'), 0, 0);
  await gc(project, { keep: 0 });
  expect(readdirSync(project.path('.cairnml/runs'))).toEqual([]);
});
