import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CUSTOMERS, churnFiles } from '../../support/churn.ts';
import { complete, planError } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { post, STUMPS } from './post-parts.ts';

function deviation(values) {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1));
}

describe('featureImportances', () => {
  it("gives a linear model's coefficients times their features' deviations, as a CSV and a data set", async () => {
    const steps = `{ evaluate: evaluator(['auc']), steps: [
      cairnml.featureImportances({ model: 'churn_model', output: 'importances' }),
      { output: 'raw', tags: ['train'], run: async ({ loadModel }) => (await loadModel('churn_model')).stages[1].coefficients },
    ] }`;
    const project = createProject(churnFiles({ model: '{ estimator }', post: steps }));
    const run = await complete(project, { tags: ['train'], params: { importanceType: 'split' } });
    const read = (name) => readFileSync(project.path(`output/08_reporting/${name}`), 'utf8');
    const [spend, age] = JSON.parse(read('raw.json'));
    const train = CUSTOMERS.filter(({ cohort }) => cohort === 'old');
    expect(await run.rows('importances')).toEqual([
      { feature: 'spend', importance: expect.closeTo(spend * deviation(train.map((row) => row.spend)), 8) },
      { feature: 'age', importance: expect.closeTo(age * deviation(train.map((row) => row.age)), 8) },
    ]);
    expect(read('importances.csv')).toMatch(/feature,importance\r?\nspend,/);
  });

  it('counts splits under the column names of the params, as the mean over averaged folds', async () => {
    const model = `{ split: kFold(), final: 'average', estimator: ${STUMPS} }`;
    const project = createProject(churnFiles({ model, post: post('featureImportances()') }));
    const params = { importanceType: 'split', featureNameCol: 'importance', featureImportanceCol: 'name' };
    const run = await complete(project, { tags: ['train'], params });
    expect(await run.rows('feature_importances')).toEqual([
      { importance: 'spend', name: 3 },
      { importance: 'age', name: 0 },
    ]);
  });

  it('refuses wrong settings before any work', async () => {
    const steps = post(
      "featureImportances({ model: 'churn_modl' })",
      "featureImportancesPlot({ importanceType: 'cover' })",
      "permutationImportances({ tag: ['train'] })",
      "exportPredictions({ output: 'scores', columns: 'id' })",
    );
    const message = await planError(createProject(churnFiles({ post: steps })));
    expect(message).toMatch(/unknown estimator "churn_modl".*"churn_model"/);
    expect(message).toContain('importanceType must be one of "gain", "split", but is "cover"');
    expect(message).toMatch(/unknown permutationImportances option "tag".*"tags"/);
    expect(message).toContain('columns must be a list of names');
  });
});

describe('exportPredictions', () => {
  it('writes the chosen columns, renamed, to a catalog entry', async () => {
    const step = "exportPredictions({ output: 'scores', columns: { customer: 'id', risk: 'probability_Yes' } })";
    const files = churnFiles({ post: post(step) });
    files['conf/base/catalog.yml'] += 'scores: { type: csv, filepath: out/scores.csv }\n';
    const project = createProject(files);
    const run = await complete(project);
    const [header, ...lines] = readFileSync(project.path('out/scores.csv'), 'utf8').trim().split(/\r?\n/);
    expect(header).toBe('customer,risk');
    const predictions = await run.rows('predictions_test');
    expect(lines.map((line) => line.split(',').map(Number))).toEqual(
      predictions.map((row) => [row.id, row.probability_Yes]),
    );
  });
});
