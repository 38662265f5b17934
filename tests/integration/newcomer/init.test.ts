import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createProject as init } from '../../../src/cli/init/create-project.ts';
import { complete } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { describeWith } from '../catalog/needs.ts';
import { ROOT } from './tools.ts';

const DATA = join(ROOT, '../shared/data');

// Each floor is far above guessing. A leak would show among the columns that are left out.
const FILES = [
  ['telco-churn/Telco-Customer-Churn.csv', 'Churn', 'binary', ['customerID'], 'auc', 0.8],
  ['bank-marketing/bank.csv', 'y', 'binary', [], 'auc', 0.85],
  ['bank-marketing/bank-additional.csv', 'y', 'binary', [], 'auc', 0.85],
  ['penguins/penguins.csv', 'species', 'multiclass', [], 'accuracy', 0.9],
  ['penguins/penguins.csv', 'sex', 'binary', [], 'auc', 0.85],
  [
    'penguins/penguins_raw.csv',
    'Species',
    'multiclass',
    ['Sample Number', 'Region', 'Stage', 'Individual ID'],
    'accuracy',
    0.9,
  ],
  ['bike-sharing/day.csv', 'cnt', 'regression', ['instant', 'casual', 'registered'], 'r2', 0.3],
  ['bike-sharing/hour.csv', 'cnt', 'regression', ['instant', 'casual', 'registered'], 'r2', 0.7],
  ['adobe-retail/retail.csv', 'weeklySales', 'regression', [], 'r2', 0.85],
  ['adobe-retail/DSWRetailSales.parquet', 'weeklySales', 'regression', [], 'r2', 0.85],
];

describeWith('../shared/data', existsSync(DATA), 'init on real files', () => {
  it.each(FILES)('learns from %s to predict %s', async (file, label, task, leftOut, metric, floor) => {
    const project = createProject({});
    const { blueprint } = await init(project.dir, { from: join(DATA, file), label, model: 'lightgbm' });
    expect([blueprint.task, ...blueprint.leftOut.keys()]).toEqual([task, ...leftOut]);
    expect((await complete(project)).metrics.test[metric]).toBeGreaterThan(floor);
  });
});

describeWith('../shared/data', existsSync(DATA), 'the default model', () => {
  it('reads a date as it is, and learns from all rows but the test rows', async () => {
    const project = createProject({});
    await init(project.dir, { from: join(DATA, 'bike-sharing/day.csv'), label: 'cnt' });
    const parameters = 'conf/base/parameters.yml';
    project.write({ [parameters]: `${project.read(parameters).replace('numFolds: 3', 'numFolds: 2')}  numFolds: 2\n` });
    const run = await complete(project);
    expect(run.metrics.test.r2).toBeGreaterThan(0.3);
    expect((await run.rows('predictions_train')).length + (await run.rows('predictions_test')).length).toBe(731);
    expect((await run.rows('feature_importances')).map(({ feature }) => feature)).toContain('dteday');
  });
});
