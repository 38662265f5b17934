import { readdirSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { collectGarbage } from '../../../src/client/runs/collect-garbage.ts';
import { claim } from '../../../src/runtime/presence.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { twoSteps } from '../../support/live-project.ts';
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
