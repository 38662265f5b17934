import { cpSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadPipeline } from '../../src/client/index.ts';
import { Table } from '../../src/index.ts';
import { complete } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

it('opens the runs, tables and model that an earlier build stored in another folder, and predicts with them', async () => {
  const project = createProject({});
  cpSync(new URL('../fixtures/stored-project', import.meta.url), project.dir, { recursive: true });
  const { metrics, probabilities } = JSON.parse(project.read('expected.json'));
  const expected = probabilities.map((probability) => expect.closeTo(probability, 12));
  const probabilitiesOf = (rows) => rows.map(({ probability }) => probability[1]);

  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  expect(await pipeline.listRuns()).toMatchObject([{ runId: 'first', status: 'completed', metrics }]);
  const run = pipeline.getRun('first');
  expect(probabilitiesOf(await (await run.load('predictions_test')).toRows())).toEqual(expected);

  const testRows = Table.fromRows((await (await run.load('customers')).toRows()).slice(32));
  expect(probabilitiesOf(await (await run.loadModel('churn_model')).transform(testRows).toRows())).toEqual(expected);

  const predicted = await complete(project, { tags: ['predict'], cache: false });
  expect(probabilitiesOf(await predicted.rows('predictions_test'))).toEqual(expected);
  expect(predicted.outputDir).toBe(project.path('output'));
});
