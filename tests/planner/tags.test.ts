import { existsSync, rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CUSTOMERS, churnFiles, csv, PARTS } from '../support/churn.ts';
import { complete, plan, planError, runInProcess } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

const churn = (changes) => createProject(churnFiles(changes));
const outcomesOf = (customers) =>
  csv(
    'id,churn',
    customers.map(({ id, churn }) => [id, churn]),
  );

describe('tags on different days', () => {
  it('train, predict before the labels exist, and evaluate once they do', async () => {
    const together = await complete(churn());
    const project = churn({ path: "{ subdirOrder: ['runDate'] }" });
    project.write({ 'data/outcomes.csv': outcomesOf(CUSTOMERS.slice(0, 160)) });
    expect(await planError(project, { tags: ['predict'] })).toContain(
      'no trained model yet. Run with --tags train first',
    );
    await complete(project, { tags: ['train'], runDate: '2024-01-01' });
    expect(await planError(project, { tags: ['evaluate'] })).toContain(
      'no test predictions yet. Run with --tags predict first',
    );
    const predicted = await complete(project, { tags: ['predict'], runDate: '2024-01-02' });
    expect([predicted.ran.includes('model:fit'), predicted.metrics]).toEqual([false, {}]);
    expect((await runInProcess(project, { tags: ['evaluate'] })).error.message).toContain('no test row has a label');

    project.write({ 'data/outcomes.csv': outcomesOf(CUSTOMERS) });
    const evaluated = await complete(project, { tags: ['evaluate'], runDate: '2024-01-03' });
    expect(evaluated.metrics).toEqual({ test: together.metrics.test });
    expect(evaluated.nodes.some(({ stage }) => stage === 'model')).toBe(false);
  });

  it("predict with this experiment's newest model, or the one named", async () => {
    const project = churn({ path: "{ subdirOrder: ['seed'] }" });
    const [first, second] = [await complete(project), await complete(project, { params: { regParam: 5 } })];
    const predictions = async (options) =>
      (await complete(project, { tags: ['predict'], ...options })).rows('predictions_test');
    expect(await predictions()).toEqual(await second.rows('predictions_test'));
    expect(await predictions({ model: first.runId })).toEqual(await first.rows('predictions_test'));
    expect(await planError(project, { tags: ['predict'], params: { seed: 2 } })).toContain('no trained model');
  });

  it('match features by name, and name one that is missing', async () => {
    const project = churn();
    const before = await complete(project);
    project.edit('pipeline.ts', "select('id', 'age')", "select('cohort', 'age', 'id')");
    expect(await (await complete(project, { tags: ['predict'] })).rows('predictions_test')).toEqual(
      await before.rows('predictions_test'),
    );
    project.edit('pipeline.ts', "'age', 'id'", "'id'");
    expect(await planError(project, { tags: ['predict'] })).toMatch(/needs a feature that these rows lack.*"age"/);
  });

  it('read a small batch with the types that training saw', async () => {
    const project = churn({
      targetUser: "{ inputs: { train: ['past'], test: ['batch'] }, output: 'rows' }",
      features: undefined,
      label: undefined,
      model:
        "{ estimator: { name: 'm', build: () => new ml.Pipeline({ stages: [new ml.VectorAssembler({ inputCols: ['x'], outputCol: 'features' }), new ml.LinearRegression({ labelCol: 'y' })] }) } }",
      post: "{ evaluate: evaluator(['rmse']) }",
    });
    project.write({
      'conf/base/catalog.yml': 'past: { type: csv, filepath: past.csv }\nbatch: { type: csv, filepath: batch.csv }',
      'past.csv': 'zip,x,y\n00501,1.5,3\n90210,2,4\n10001,3,6\n',
      'batch.csv': 'zip,x\n90210,5\n',
    });
    await complete(project, { tags: ['train'] });
    expect(await (await complete(project, { tags: ['predict'] })).rows('predictions_test')).toEqual([
      { zip: '90210', x: 5, prediction: expect.closeTo(10, 6) },
    ]);
  });
});

describe('choosing tags', () => {
  it('defaults to those that the pipeline can serve', async () => {
    const tagsOf = async (changes) => (await plan(churn(changes))).tags;
    expect(await tagsOf()).toEqual(['train', 'predict', 'evaluate']);
    expect(await tagsOf({ post: undefined })).toEqual(['train', 'predict']);
    expect(await tagsOf({ targetUser: PARTS.targetUser.replace("['customers']", "{ train: ['customers'] }") })).toEqual(
      ['train'],
    );
  });

  it('predicts where the labels of the test rows cannot be built, unless evaluate is asked for', async () => {
    const project = churn({ label: PARTS.label.replace("['outcomes']", "{ train: ['outcomes'], test: ['later'] }") });
    project.write({ 'conf/local/catalog.yml': 'later: { type: csv, filepath: data/later.csv }' });
    const run = await complete(project);
    expect([Object.keys(run.metrics), run.warnings[0].code]).toEqual([['val'], 'missingLabels']);
    expect(await planError(project, { tags: ['evaluate'] })).toContain('later.csv');
  });

  it('refuses one that is unknown or cannot be served', async () => {
    expect(await planError(churn(), { tags: ['trian'] })).toContain('unknown tag "trian". Did you mean "train"?');
    expect(await planError(churn({ post: undefined }), { tags: ['evaluate'] })).toContain('it has no post.evaluate');
  });
});

describe('optional stages', () => {
  const none = { targetUser: undefined, features: undefined, label: undefined, model: undefined, post: undefined };

  it('leave marts alone, which run in the order of their inputs, with their context', async () => {
    const marts = `{
      primaryToPrimary: [{ inputs: ['big'], output: 'stamped', build: ([t], { outputPath, runDate }) => t.select({ path: sql\`\${outputPath}\`, day: sql\`\${runDate}\` }) }],
      rawToIntermediate: [{ inputs: ['orders'], output: 'copy' }],
      intermediateToPrimary: [{ inputs: ['copy'], output: 'big', build: ([t]) => t.limit(1) }],
    }`;
    const project = churn({ ...none, marts });
    const run = await complete(project, { runDate: '2024-05-06' });
    expect(run.ran).toEqual(['mart:copy', 'mart:big', 'mart:stamped']);
    expect(await run.rows('stamped')).toEqual([
      { path: project.path('output/03_primary'), day: new Date('2024-05-06') },
    ]);
    expect(
      ['02_intermediate/copy', '03_primary/big'].map((name) => existsSync(project.path(`output/${name}.parquet`))),
    ).toEqual([true, true]);
  });

  it("take the label's rows where there is no targetUser, and warn that train and test are the same", async () => {
    const run = await complete(churn({ targetUser: undefined }));
    expect(await run.rows('predictions_test')).toHaveLength(200);
    expect(run.warnings).toMatchObject([{ code: 'targetOverlap', message: expect.stringContaining('200 test rows') }]);
  });

  it('build the model input where there is no model, with features that read the target and are not saved', async () => {
    const features =
      "[{ inputs: ['population'], output: { train: 'a', test: 'b' }, save: false, joinKeys: ['id'], build: ([p], { dataType }) => p.withColumn('split', dataType) }]";
    const project = churn({ ...none, targetUser: PARTS.targetUser, features });
    const run = await complete(project);
    expect((await run.rows('model_input_test'))[0]).toEqual({ id: 160, split: 'test' });
    expect([await run.rows('a').then(({ length }) => length), existsSync(project.path('output/04_feature'))]).toEqual([
      160,
      false,
    ]);
  });
});

describe('post', () => {
  const steps = `[
    { output: 'weights', tags: ['train'], filename: 'weights.csv', run: async ({ loadModel }) => (await loadModel('churn_model')).stages[1].importances() },
    { output: 'risky', tags: ['predict', 'mail'], inputs: ['predictions'], build: ([p]) => p.filter(sql\`predictedLabel = 'Yes'\`).select('id') },
    { output: 'tally', tags: ['mail'], run: async ({ load, dataType }) => ({ dataType, risky: await (await load('risky')).count(), all: await (await load('customers')).count() }) },
  ]`;

  it('runs steps by their tags, and lets them load what this or an earlier run made', async () => {
    const project = churn({ post: `{ evaluate: evaluator(['auc']), steps: ${steps} }` });
    const run = await complete(project);
    expect(run.ran.filter((id) => id.startsWith('post'))).toEqual(['post:weights', 'post:risky']);
    expect(project.read('output/08_reporting/weights.csv')).toMatch(/name,importance\r?\nspend,/);
    const risky = (await run.rows('predictions_test')).filter((row) => row.predictedLabel === 'Yes').length;
    rmSync(project.path('output'), { recursive: true });
    await complete(project, { tags: ['mail'] });
    expect(JSON.parse(project.read('output/08_reporting/tally.json'))).toEqual({ dataType: 'test', risky, all: 200 });
  });

  it('keeps a metric that is not finite, and refuses by name what is no number', async () => {
    const returning = (value) =>
      runInProcess(churn({ post: `{ evaluate: () => ({ odd: ${value} }) }` }), { tags: ['train'] });
    expect((await returning('Infinity')).metrics.val).toEqual({ odd: Infinity });
    expect((await returning('10n')).error.message).toContain('the metric "odd" is a bigint');
    const step = churn({
      post: "{ evaluate: () => ({}), steps: [{ output: 'x', tags: ['train'], run: () => ({ seen: new Map() }) }] }",
    });
    expect((await runInProcess(step, { tags: ['train'] })).error.message).toMatch(/seen.*Map/);
  });

  it('refuses a positive label that matches no row', async () => {
    const { error } = await runInProcess(churn(), { tags: ['train'], params: { positiveLabel: 'yes' } });
    expect(error.message).toContain('positiveLabel matches no row: unknown label "yes". Did you mean "Yes"?');
  });
});
