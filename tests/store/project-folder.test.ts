import { cpSync, rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { planJob } from '../../src/activities/jobs/plan-job.ts';
import { loadPipeline } from '../../src/client/index.ts';
import { RunRecords } from '../../src/store/runs.ts';
import { executeInProcess } from '../../src/testing/execute-in-process.ts';
import { RELEASES } from '../releases/releases.ts';
import { complete } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

/** The project is in `p`. Its data is beside it, and its second step writes next to its own file. */
function createRepository({ outputRoot, store }) {
  return createProject({
    'p/pipeline.ts': `import { writeFileSync } from 'node:fs';
import { definePipeline } from 'cairnml';
const build = ([numbers], { params }) => numbers.mapRows((row) => {
  writeFileSync(new URL('ran', import.meta.url), import.meta.dirname + params.mark);
  return row;
});
export default definePipeline({
  name: 'steps',
  path: { outputRoot: ${JSON.stringify(outputRoot)} },
  marts: { rawToIntermediate: [{ inputs: ['numbers'], output: 'first', build }] },
});`,
    'p/conf/base/parameters.yml': 'mark: ""',
    'p/conf/base/catalog.yml': 'numbers: { type: csv, filepath: ../numbers.csv }',
    'p/conf/base/engine.yml': `store: ${store}`,
    'numbers.csv': 'n\n1\n',
  });
}

const inside = (repository) => ({ path: (name) => repository.path(`p/${name}`) });

it.each([
  ['output', 'within', 'p/output'],
  ['../out', 'outside', 'out'],
  ['fixed', 'within', undefined],
])('works in a copy with the output root %s and the store %s', async (root, place, expected) => {
  const elsewhere = createProject({});
  const original = createRepository({
    outputRoot: expected ? root : elsewhere.path(root),
    store: place === 'within' ? 'a/store' : elsewhere.path('store'),
  });
  const { runId } = await complete(inside(original));
  const { version } = await (await loadPipeline(original.path('p/pipeline.ts'))).publish();
  const copy = createProject({});
  cpSync(original.dir, copy.dir, { recursive: true });
  rmSync(original.dir, { recursive: true });

  const pipeline = await loadPipeline(copy.path('p/pipeline.ts'));
  const { store } = pipeline.project;
  const outputDir = expected ? copy.path(expected) : elsewhere.path(root);
  const report = `${outputDir}/08_reporting/report.html`;
  expect(await pipeline.getRun(runId).result()).toMatchObject({ outputDir, report });

  const published = { store: store.storage.location, version, taskQueue: 'none' };
  if (place === 'outside') published.project = copy.path('p');
  const task = { published, params: { mark: '!' }, runDate: '2026-01-31', workflowId: 'w', workflowRunId: '1' };
  const { run } = await planJob(task);
  const { result } = await executeInProcess(store, await new RunRecords(store, run.runId).newestExecution());
  expect(result).toMatchObject({ status: 'completed', outputDir });
  expect(copy.read('p/ran')).toBe(`${copy.path('p')}!`);

  expect((await complete(inside(copy))).ran).toEqual([]);
  expect(await store.storage.children('readings')).toHaveLength(1);
});

it.each(RELEASES)('finds the outputs and publications of release $name in its new folder', async (release) => {
  const project = release.copyProject();
  const pipeline = await loadPipeline(project.path('churn.ts'));
  const { runId } = (await pipeline.listRuns()).find(({ status }) => status === 'completed');
  expect(await pipeline.getRun(runId).result()).toMatchObject({
    outputDir: project.path('output'),
    report: project.path('output/08_reporting/report.html'),
  });
  const [{ projectDir }] = await pipeline.project.store.records('publications').all();
  expect(projectDir).toBe(project.dir);
});
