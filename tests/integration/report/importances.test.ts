import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { post, STUMPS } from '../../templates/post/post-parts.ts';

describe('permutationImportances', () => {
  it.each([
    ['a hold-out', 'holdOut()', 'train'],
    ['folds', 'kFold()', 'train'],
    ['the test rows', 'holdOut()', 'predict'],
  ])('is zero for an input that the model ignores, on %s', async (_, split, tag) => {
    const step = `permutationImportances({ permutationMetric: 'auc', numRepeats: 8, tags: ['${tag}'] })`;
    const project = createProject(churnFiles({ model: `{ split: ${split}, estimator: ${STUMPS} }`, post: post(step) }));
    const run = await complete(project);
    const [spend, age] = await run.rows('permutation_importances');
    expect(age).toEqual({ feature: 'age', importance: 0, importance_std: 0 });
    // With its only input shuffled, a model ranks by chance, which is an AUC of about 0.5.
    const { auc } = tag === 'train' ? run.metrics.val : run.metrics.test;
    expect(Math.abs(auc - spend.importance - 0.5)).toBeLessThan(0.15);
    expect(spend.importance_std).toBeGreaterThan(0);
  });
});

it('tells penguins apart in the example, above all by their beaks', async () => {
  const data = 'node_modules/vega-datasets/data/penguins.json';
  const copied = [data, 'conf/base/catalog.yml', 'conf/base/parameters.yml', 'conf/base/parameters/penguins.yml'];
  const project = createProject({
    ...Object.fromEntries(copied.map((name) => [name, readFileSync(name)])),
    'pipeline.ts': readFileSync('examples/penguins.ts'),
  });
  const run = await complete(project);
  expect(Object.keys(run.metrics.val)).toEqual(['accuracy', 'macroF1', 'logLoss']);
  expect(Math.min(run.metrics.val.accuracy, run.metrics.test.accuracy)).toBeGreaterThan(0.95);
  expect((await run.rows('permutation_importances'))[0].feature).toBe('Beak Length (mm)');
});
