import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { expect, it } from 'vitest';
import { OutputFolder } from '../../../src/activities/execution/export-outputs.ts';
import { hashBytes } from '../../../src/store/objects.ts';
import { openStore } from '../../../src/store/store.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete, runInProcess } from '../../support/in-process.ts';
import { twoSteps } from '../../support/live-project.ts';
import { createProject } from '../../support/project.ts';

function outputsOf(project) {
  return readdirSync(project.path('output'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
    .map(({ parentPath, name }) => relative(project.path('output'), `${parentPath}/${name}`))
    .sort();
}

it('tells outputs apart by their bytes, whatever their size and time, and leaves an unchanged one alone', async () => {
  const project = createProject(twoSteps());
  const path = project.path('output/02_intermediate/first.parquet');
  await complete(project, { params: { factor: 2 } });
  const doubled = readFileSync(path);
  await complete(project, { params: { factor: 3 } });
  expect(readFileSync(path)).toHaveLength(doubled.length);
  for (const name of readdirSync(project.dir, { recursive: true })) utimesSync(project.path(name), 1, 1);

  await complete(project, { params: { factor: 2 } });
  expect(readFileSync(path)).toEqual(doubled);
  const { ino } = statSync(path);
  await complete(project, { params: { factor: 2 } });
  expect(statSync(path).ino).toBe(ino);

  writeFileSync(path, Buffer.alloc(doubled.length));
  await complete(project, { params: { factor: 2 } });
  expect(readFileSync(path)).toEqual(doubled);
});

it('writes a table that the splits share once, and keeps the store apart from an edit to it', async () => {
  const project = createProject(churnFiles({ model: undefined, post: undefined, label: undefined }));
  const paths = ['train', 'test'].map((split) => project.path(`output/04_feature/spend_${split}.parquet`));
  const tags = ['train', 'predict'];
  await complete(project, { tags });
  const bytes = readFileSync(paths[0]);
  expect(statSync(paths[1]).ino).toBe(statSync(paths[0]).ino);

  writeFileSync(paths[0], 'edited');
  expect(readFileSync(project.path(`.cairnml/objects/${hashBytes(bytes)}`))).toEqual(bytes);
  await complete(project, { tags });
  expect(paths.map((path) => readFileSync(path))).toEqual([bytes, bytes]);
});

it("removes a removed step's table and what a failed run did not make, but no file of the user's", async () => {
  const project = createProject(twoSteps());
  await complete(project);
  const theirs = {
    'output/02_intermediate/copy.parquet': readFileSync(project.path('output/02_intermediate/second.parquet')),
  };
  project.write(theirs);
  project.edit('pipeline.ts', "output: 'second'", "output: 'third'");
  await complete(project);
  const tables = () => readdirSync(project.path('output/02_intermediate'));
  expect(tables()).toEqual(['copy.parquet', 'first.parquet', 'third.parquet']);

  project.write({ 'output/02_intermediate/first.parquet': 'edited' });
  const failed = await runInProcess(project, { params: { factor: 2 ** 52 } }, () => {
    for (const name of readdirSync(project.path('.cairnml/objects')))
      if (project.read(`.cairnml/objects/${name}`) === 'n\n1\n2\n') rmSync(project.path(`.cairnml/objects/${name}`));
  });
  expect(failed.status).toBe('failed');
  expect(tables()).toEqual(['copy.parquet', 'first.parquet']);
});

it('keeps the model that predicts, the predictions that are evaluated and the training report, and no more', async () => {
  const project = createProject(churnFiles());
  const modelFile = 'output/06_models/churn_model.model.json';
  await complete(project, { tags: ['train'], params: { regParam: 0.5 } });
  const firstModel = project.read(modelFile);
  const { runId } = await complete(project);
  const trainingReport = project.read('output/08_reporting/report.html');
  const reporting = () => readdirSync(project.path('output/08_reporting')).sort();

  await complete(project, { tags: ['predict'] });
  expect(reporting()).toEqual([`report-${runId}.html`, 'report.html']);
  expect(project.read(`output/08_reporting/report-${runId}.html`)).toBe(trainingReport);
  expect(outputsOf(project).filter((name) => /_(train|val)\./.test(name))).toEqual([]);

  await complete(project, { tags: ['evaluate'] });
  const models = ['06_models/churn_model.model.json', '06_models/encoder.model.json'];
  const kept = [...models, '07_model_output/predictions_test.parquet', '08_reporting/metrics.json'];
  expect(outputsOf(project)).toEqual(expect.arrayContaining(kept));

  await complete(project, { tags: ['predict'], model: '1' });
  expect(project.read(modelFile)).toBe(firstModel);
  await complete(project, { tags: ['train'] });
  expect(reporting()).toEqual(['metrics.json', 'report.html']);
  expect(outputsOf(project)).not.toContain('07_model_output/predictions_test.parquet');
});

it('writes a file although another run removes the last one of its folder meanwhile', async () => {
  const project = createProject({});
  const store = await openStore(project.path('.cairnml'));
  const [first, second] = await Promise.all([1, 2].map(() => OutputFolder.open(store, project.path('output'))));
  const fileOf = (name) => ({ path: `layer/${name}`, object: hashBytes(Buffer.from(name)), pipeline: 'p' });
  await first.write([fileOf('old')], async (draft) => writeFileSync(draft, 'old'));

  await second.write([fileOf('new')], async (draft) => {
    writeFileSync(draft, 'new');
    await first.remove([...first.written.values()], Date.now());
  });
  expect(outputsOf(project)).toEqual(['layer/new']);
});
