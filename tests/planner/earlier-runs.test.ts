import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { isRetryable } from '../../src/activities/faults.ts';
import { FolderStorage } from '../../src/store/storage/folder-storage.ts';
import { churnFiles, PARTS } from '../support/churn.ts';
import { complete, plan, runInProcess } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

const [TRAIN, PREDICT, EVALUATE] = ['train', 'predict', 'evaluate'].map((tag) => ({ tags: [tag] }));
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

it("predicts with the newest completed run's model, or else with a failed one's and a warning", async () => {
  const post = "{ evaluate: (_, { params }) => { if (params.regParam > 1) throw new Error('no'); return {}; } }";
  const project = createProject(churnFiles({ post }));
  const fail = (regParam) => runInProcess(project, { ...TRAIN, params: { regParam } });
  await fail(2);
  expect(codesOf(await complete(project, PREDICT))).toEqual(['incompleteRun']);
  const { model } = await complete(project, TRAIN);
  expect((await fail(3)).status).toBe('failed');
  expect(await complete(project, PREDICT)).toMatchObject({ model, warnings: [] });
});

it('warns of a model from after the run date, also when its predictions are evaluated later', async () => {
  const project = createProject(churnFiles());
  await complete(project, { ...TRAIN, runDate: '2026-05-01' });
  expect(codesOf(await complete(project, { ...PREDICT, runDate: '2026-05-01' }))).toEqual([]);
  expect(codesOf(await complete(project, { ...PREDICT, runDate: '2026-01-01' }))).toEqual(['lookAhead']);
  expect(await complete(project, EVALUATE)).toMatchObject({ warnings: [{ code: 'lookAhead' }], positiveLabel: 'Yes' });
});

describe('--set', () => {
  const files = churnFiles({
    marts:
      "{ rawToIntermediate: [{ inputs: ['orders'], output: 'shown', build: ([orders], { params }) => orders.limit(1).select({ value: sql`${params.regParam}::DOUBLE` }) }] }",
    model: "{ split: holdOut(), estimator, tuning: { score: 'auc', space: { regParam: { choice: [0.5] } } } }",
  });
  const params = { regParam: 28 };

  it('wins over a tuned value, with a warning where the model is used', async () => {
    const project = createProject(files);
    await complete(project, TRAIN);
    expect(await (await complete(project, { tags: ['mart'] })).rows('shown')).toEqual([{ value: 0.5 }]);
    expect(await (await complete(project, { tags: ['mart'], params })).rows('shown')).toEqual([{ value: 28 }]);
    expect(codesOf(await complete(project, { ...PREDICT, params }))).toEqual(['tunedOverride']);
  });

  it('wins over a range', async () => {
    const run = await complete(createProject(files), { ...TRAIN, params });
    expect([(await run.rows('tuning_best_result'))[0].best_params, codesOf(run)]).toEqual([params, ['tunedOverride']]);
  });
});

it('runs a stored encoder and a loaded model with the code that they were fitted with', async () => {
  const project = createProject(
    churnFiles({
      top: `const Flag = ml.defineTransformer({
        name: 'Flag',
        params: { inputCol: ml.param.column('input', ''), outputCol: ml.param.column('output', '') },
        transform: (table) => table.withColumn('label', sql\`churn = 'Yes'\`),
      });`,
      label: PARTS.label.replace('ml.StringIndexer', 'Flag'),
      post: `{ evaluate: evaluator(['auc']), steps: [{ output: 'flags', tags: ['predict'],
        run: async ({ load, loadModel }) => (await loadModel('encoder')).transform(await load('outcomes')) }] }`,
    }),
  );
  const before = await complete(project);
  const flags = await before.rows('flags');
  project.edit('pipeline.ts', "churn = 'Yes'", "churn = 'No'");
  const after = await complete(project, { tags: ['predict', 'evaluate'] });
  expect([after.metrics.test, await after.rows('flags')]).toEqual([before.metrics.test, flags]);
  expect((await complete(project, EVALUATE)).metrics.test).toEqual(before.metrics.test);
});

it.each(['experiments', 'traces'])(
  'reports a passing fault of the store in %s as worth another attempt',
  async (folder) => {
    const fault = Object.assign(new Error('the store is away'), { retryable: true });
    const failing = vi.spyOn(FolderStorage.prototype, 'children');
    failing.mockImplementation(async (prefix) => (prefix.startsWith(folder) ? Promise.reject(fault) : []));
    onTestFinished(() => failing.mockRestore());
    const error = await plan(createProject(churnFiles()), TRAIN).catch((thrown) => thrown);
    expect([error.message, isRetryable(error)]).toEqual([expect.stringContaining('the store is away'), true]);
  },
);
