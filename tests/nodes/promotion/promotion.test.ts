import { describe, expect, it } from 'vitest';
import { loadModel } from '../../../src/client/index.ts';
import { pairPredictions } from '../../../src/nodes/promotion/compare-models.ts';
import { column } from '../../../src/table/schema.ts';
import { Table } from '../../../src/table/table.ts';
import { complete, planError } from '../../support/in-process.ts';
import { LOANS, loanFiles } from '../../support/loans.ts';
import { createProject } from '../../support/project.ts';

describe('the promotion rule', () => {
  it('scores both models on rows that neither was fitted on, whatever their features and class numbers', async () => {
    const project = createProject(loanFiles({ post: "promote: { metric: 'logLoss' }" }));
    const first = await complete(project, { tags: ['train'], params: { featureCols: ['noise'] } });
    expect(first.promotion).toMatchObject({ outcome: 'promoted', candidate: 1 });
    const { promotion } = await complete(project, {
      tags: ['train'],
      params: { months: { train: [2], test: [1, 3] } },
    });

    const fair = LOANS.filter(({ month }) => month === 3);
    const models = [1, 2].map((version) => loadModel(`loans@${version}`, { project: project.dir }));
    const [current, candidate] = await Promise.all(
      models.map(async (model) => {
        const predictions = await model.predict(fair);
        return fair.reduce((sum, { repaid }, row) => sum - Math.log(predictions[row][`probability_${repaid}`]), 0) / 80;
      }),
    );
    expect((await models[0].describe()).classes).toEqual((await models[1].describe()).classes.toReversed());
    expect(promotion).toMatchObject({ outcome: 'promoted', candidate: 2, current: 1 });
    expect(promotion.comparison).toEqual({
      on: 'test',
      rows: 80,
      excludedRows: 80,
      candidate: expect.closeTo(candidate, 12),
      current: expect.closeTo(current, 12),
    });
  });

  it.each([
    ['split: kFold()', "{ metric: 'auc' }", 'after cross-validation the model has learned from every validation row'],
    ['', "{ metric: 'auc', on: 'val' }", 'there are no validation rows'],
    ['', "{ metric: 'aucc' }", 'Did you mean "auc"? For a metric of your own, set higherIsBetter.'],
    ['', "{ metric: 'auc', margin: -1 }", 'must be a number of at least 0'],
  ])('is refused before any work with "%s" and %s', async (model, rule, message) => {
    expect(await planError(createProject(loanFiles({ model, post: `promote: ${rule}` })))).toContain(message);
  });
});

describe("two models' predictions", () => {
  function scored(rows, classes?) {
    const task = classes ? 'classification' : 'regression';
    const columns = { task, labelCol: 'label', predictionCol: 'prediction', probabilityCol: classes && 'p', classes };
    const layout = { columns, original: column('label', 'DOUBLE'), classesAreValues: false };
    return { layout, predictions: Table.fromRows(rows.map((row) => ({ '#row': 1, ...row }))) };
  }

  it('are matched by class name, and the current model gives a new class no chance', async () => {
    const [, current] = await pairPredictions(
      scored([{ label: 2, prediction: 2, predictedLabel: 'c', p_a: 0.1, p_b: 0.2, p_c: 0.7 }], ['a', 'b', 'c']),
      scored([{ label: null, prediction: 0, predictedLabel: 'b', p_b: 0.75, p_a: 0.25 }], ['b', 'a']),
    );
    expect(await current.toRows()).toEqual([
      { label: 2, prediction: 1, predictedLabel: 'b', p_a: 0.25, p_b: 0.75, p_c: 0 },
    ]);
  });

  it('are cut to the labelled rows that both have scored', async () => {
    const rows = [1, 2, 3].map((row) => ({ '#row': row, label: row === 3 ? null : row * 10, prediction: row }));
    const pair = await pairPredictions(scored(rows), scored(rows.slice(1).map((row) => ({ ...row, prediction: 9 }))));
    expect(await Promise.all(pair.map((table) => table.toRows()))).toEqual([
      [{ label: 20, prediction: 2 }],
      [{ label: 20, prediction: 9 }],
    ]);
  });

  it('cannot be compared when one predicts the logarithm of the label', async () => {
    const pairing = pairPredictions(scored([{ label: 100, prediction: 90 }]), scored([{ label: 2, prediction: 1.9 }]));
    await expect(pairing).rejects.toThrow('on another scale');
  });
});
