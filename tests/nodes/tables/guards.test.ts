import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CUSTOMERS, churnFiles, csv, PARTS } from '../../support/churn.ts';
import { complete, plan, planError, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const TRAIN = { tags: ['train'] };
const churn = (changes) => createProject(churnFiles(changes));
const withFeature = (source) => PARTS.features.replace(/\]$/, () => `${source}]`);

describe('leak guards', () => {
  it('refuse a fit inside a feature, unless it is allowed', async () => {
    const features = withFeature(`{ inputs: ['customers'], output: 'coded', joinKeys: ['id'], build: async ([c]) =>
      (await new ml.StringIndexer({ inputCol: 'cohort', outputCol: 'code' }).fit(c)).transform(c).select('id', 'code') }`);
    expect(await planError(churn({ features }))).toMatch(/feature "coded" .*nothing may be fitted in a feature/);
    expect((await complete(churn({ features, allow: "['fitInFeature:coded']" }), TRAIN)).ran).toContain(
      'feature:coded_train',
    );
  });

  it("refuse the label among the model's inputs, unless it is allowed", async () => {
    const params = { featureCols: ['age', 'label'] };
    expect(await planError(churn(), { params })).toContain(`the label "label" is among the model's inputs`);
    expect((await plan(churn({ allow: "['labelAsInput:label']" }), { ...TRAIN, params })).tags).toEqual(['train']);
  });

  it('warn of one feature that gives the label away, but not of an id or a merely good one', async () => {
    const features = withFeature(
      "{ inputs: ['outcomes'], output: 'refund', joinKeys: ['id'], build: ([o]) => o.select('id', { refund: sql`if(churn = 'Yes', 1 + id, 0)` }) }",
    );
    const options = { ...TRAIN, params: { featureCols: ['id', 'spend', 'refund'] } };
    expect((await complete(churn({ features }), options)).warnings).toMatchObject([
      { code: 'perfectFeature', subject: 'refund' },
    ]);
    expect((await complete(churn({ features, allow: "['perfectFeature:refund']" }), options)).warnings).toEqual([]);
  });
});

describe('catalog entries', () => {
  it('stop a run at a broken contract, before anything downstream is written', async () => {
    const project = churn();
    project.write({ 'conf/local/catalog.yml': 'orders: { checks: { range: { total: { min: 6 } } } }' });
    const input = await runInProcess(project, TRAIN);
    expect([input.error.node, existsSync(project.path('output/04_feature/spend_train.parquet'))]).toEqual([
      'check:orders',
      false,
    ]);

    project.write({ 'conf/local/catalog.yml': 'spend: { type: csv, filepath: spend.csv, checks: { minRows: 201 } }' });
    const output = await runInProcess(project, TRAIN);
    expect(output.error.node).toBe('check:spend_train');
    expect(['spend.csv', 'output/05_model_input'].map((name) => existsSync(project.path(name)))).toEqual([
      false,
      false,
    ]);
  });

  it('decide where an output of their name is saved', async () => {
    const project = churn();
    project.write({
      'conf/local/catalog.yml':
        'spend: { type: csv, filepath: out/spend.csv }\npredictions_test: { type: jsonl, filepath: out/p.jsonl }',
    });
    await complete(project);
    expect(project.read('out/spend.csv')).toBe(
      csv(
        'id,spend',
        CUSTOMERS.map(({ id, spend }) => [id, spend]),
      ),
    );
    expect(project.read('out/p.jsonl').trim().split('\n')).toHaveLength(40);
    project.write({ 'conf/local/catalog.yml': 'population: { type: csv, filepath: out/population.csv }' });
    expect(await planError(project)).toContain(
      'differs from split to split. Name the catalog entry "population_train" or "population_test"',
    );
  });

  it("may be a user's own, loaded once in each run", async () => {
    const project = churn({
      dataSets: '{ memory: { load: () => { globalThis.loads++; return globalThis.customers; } } }',
    });
    project.write({
      'conf/base/catalog.yml': project
        .read('conf/base/catalog.yml')
        .replace(/customers:.*/, 'customers: { type: memory }'),
    });
    Object.assign(globalThis, { loads: 0, customers: CUSTOMERS.map(({ id, cohort, age }) => ({ id, cohort, age })) });
    await complete(project);
    expect([(await complete(project)).ran, globalThis.loads]).toEqual([['load:customers'], 2]);
  });
});

it('predicts the same with odd column names, and keeps them in the outputs', async () => {
  const odd = ['a.b', 'a_b', 'a b', '年齢', 'size [m,cm]', '2024', '10'];
  async function predictions(names) {
    const project = churn({
      targetUser: "{ inputs: { train: ['all'] }, output: 'rows' }",
      features: undefined,
      label: undefined,
      model: `{ estimator: { name: 'm', build: ({ params }) => new ml.Pipeline({ stages: [
        new ml.StringIndexer({ inputCol: 'city', outputCol: 'code' }),
        new ml.VectorAssembler({ inputCols: [...params.featureCols, 'code'], outputCol: 'features' }),
        new ml.LightGBMClassifier({ labelCol: 'late', numIterations: 5 })] }) } }`,
    });
    const rows = CUSTOMERS.map(({ id, spend, churn }) => [
      id,
      ...names.map((_, k) => (spend * (k + 1)) % 97),
      `東京:${id % 3}`,
      churn === 'Yes',
    ]);
    project.write({
      'conf/base/catalog.yml': 'all: { type: csv, filepath: all.csv }',
      'all.csv': csv(`id,${names.map((name) => `"${name}"`)},city,late`, rows),
    });
    const run = await complete(project, { params: { featureCols: names } });
    expect((await run.handle.loadModel('m')).stages[2].featureNames).toEqual([...names, 'code']);
    return run.rows('predictions_train');
  }
  const [plain, real] = [await predictions(odd.map((_, k) => `c${k}`)), await predictions(odd)];
  expect(real.map((row) => row.probability_true)).toEqual(plain.map((row) => row.probability_true));
  expect(Object.keys(real[0])).toEqual(expect.arrayContaining(odd));
});

it('gives every fold a probability for every class, even one that it lacks', async () => {
  const project = churn({
    model: '{ split: cairnml.kFold(), estimator }',
    post: "{ evaluate: evaluator(['accuracy']) }",
  });
  project.write({
    'data/customers.csv': csv(
      'id,cohort,age',
      [...'aaabccc'].map((_, id) => [id, 'old', 20 + id]),
    ),
    'data/outcomes.csv': csv(
      'id,churn',
      [...'aaabccc'].map((label, id) => [id, label]),
    ),
  });
  const rows = await (await complete(project, TRAIN)).rows('predictions_val');
  expect(rows.map((row) => row.probability_a + row.probability_b + row.probability_c)).toEqual(
    Array(7).fill(expect.closeTo(1, 9)),
  );
  expect(rows.find(({ churn }) => churn === 'b').probability_b).toBeLessThan(0.01);
});
