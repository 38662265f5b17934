import { describe, expect, it } from 'vitest';
import { evaluator, holdOut, kFold, permutationImportances, sql } from '../../../src/index.ts';
import * as ml from '../../../src/ml/index.ts';
import { CLASSIFICATION_METRICS } from '../../../src/ml/metrics/classification-metrics.ts';
import { REGRESSION_METRICS } from '../../../src/ml/metrics/regression-metrics.ts';
import { closeTo } from '../../support/close-to.ts';
import { assembler, indexer, recomputed, runModel } from '../../support/model-run.ts';
import { CLASSIFIERS, NearestMean, REGRESSORS, Slope, seededRows } from '../../support/predictors.ts';

const BINARY = ['accuracy', 'logLoss', 'auc', 'recall', 'precision'];
const spelled = ([no, yes], bias = 1) =>
  seededRows(160, { bias }).map(({ hit, amount: _, ...row }) => ({ ...row, y: hit ? yes : no }));
const amounts = seededRows(160).map(({ amount, ...row }) => ({ ...row, y: amount }));
const folds = kFold({ numFolds: 2 });

/** Each predictor meets another spelling and another way to its final model. */
const SETUPS = [
  { pair: [1, 2], model: { split: holdOut() } },
  { pair: [0, 1], encode: indexer, model: { split: folds } },
  { pair: [-1, 1], model: { split: folds, final: 'average' } },
  { pair: [false, true], encode: indexer, model: { split: holdOut(), final: 'refit' } },
  { pair: ['no', 'yes'], encode: indexer, model: { split: folds, final: 'average' } },
];

describe("every metric in a run's result equals one recomputed from its saved predictions", () => {
  async function expectRecomputed(run, positive) {
    for (const split of ['val', 'test'])
      expect(run.metrics[split], split).toEqual(closeTo(recomputed(await run.rows(`predictions_${split}`), positive)));
    expect(run.warnings).toEqual([]);
  }

  it.each(CLASSIFIERS.map((each, index) => ({ ...each, ...SETUPS[index] })))(
    'for $name on $pair',
    async ({ make, pair, encode, model }) => {
      const stages = () => [assembler(), make({ labelCol: encode ? 'label' : 'y', weightCol: 'w' })];
      const run = await runModel(spelled(pair), stages, {
        model,
        label: { encode },
        evaluate: evaluator(BINARY, { weightCol: 'w' }),
      });
      expect((await run.rows('predictions_test'))[0]).toHaveProperty('w');
      await expectRecomputed(run, pair[1]);
    },
  );

  it.each(REGRESSORS.map((each, index) => ({ ...each, ...SETUPS[index] })))(
    'for $name, weighted by the evaluator alone',
    async ({ make, model }) => {
      const evaluate = evaluator(['rmse', 'mae'], { weightCol: 'w' });
      await expectRecomputed(
        await runModel(amounts, () => [assembler(), make({ labelCol: 'y' })], { model, evaluate }),
      );
    },
  );

  it('where each fold indexes the label anew, in another order', async () => {
    const rows = seededRows(160).map(({ id, x, z }) => ({ id, x, z, y: x + (id % 2 ? 1 : -1) > 0 ? 'yes' : 'no' }));
    const model = { split: (table) => table.withColumn('fold', sql`id % 2`), preprocess: indexer };
    const run = await runModel(rows, () => [assembler(), new NearestMean()], { model, evaluate: evaluator(BINARY) });
    const val = (await run.rows('predictions_val')).map((row) => ({ ...row, y: rows[row.id].y }));
    expect(run.metrics.val).toEqual(closeTo(recomputed(val, 'yes')));
  });

  it('where a stage of the estimator indexes the label in place', async () => {
    const stages = () => [
      new ml.StringIndexer({ inputCol: 'y', outputCol: 'y' }),
      assembler(),
      new NearestMean({ labelCol: 'y' }),
    ];
    const rows = spelled([0, 1]);
    const run = await runModel(rows, stages, { evaluate: evaluator(BINARY) });
    const test = (await run.rows('predictions_test')).map((row) => ({ ...row, y: rows[row.id].y }));
    expect(run.metrics.test).toEqual(closeTo(recomputed(test, 1)));
  });
});

describe("the best trial's value is what evaluate reports", () => {
  async function expectSameScore(rows, Predictor, score, { options, split = holdOut(), params, label }) {
    const [name] = Object.keys(new Predictor().params).slice(-1);
    const tuning = { score, optimize: { nTrials: 1 }, space: { value: { choice: [0.5, 2] } } };
    const stages = ({ params }) => [
      assembler(),
      new Predictor({ labelCol: label ? 'label' : 'y', [name]: params.value }),
    ];
    const settings = {
      model: { split, tuning },
      evaluate: evaluator([score], options),
      params: { value: 1, ...params },
    };
    const run = await runModel(rows, stages, { ...settings, label, tags: ['train'] });
    expect((await run.rows('tuning_best_result'))[0].best_value).toBe(run.metrics.val[score]);
  }

  const SETTINGS = [
    { options: { weightCol: 'w' }, split: folds },
    { options: { positiveLabel: 1, weightCol: 'w' } },
    { params: { positiveLabel: 1 }, label: { encode: indexer } },
    { label: { encode: indexer }, split: folds },
  ];
  // The averaged forms read the same options as the plain ones.
  const names = [...CLASSIFICATION_METRICS.keys()].filter((name) => !/^(macro|micro|weighted)|ByLabel$/.test(name));

  it.each([...names, 'macroF1', 'recallByLabel'].map((name, index) => [name, SETTINGS[index % 4]]))(
    'for %s with %j',
    (name, settings) => expectSameScore(spelled([1, 2]), NearestMean, name, settings),
  );

  it.each([...REGRESSION_METRICS.keys()])('for %s with weights', (name) =>
    expectSameScore(amounts, Slope, name, SETTINGS[0]),
  );

  it("or the run says that it is not, where evaluate is the user's own", async () => {
    const evaluate = (predictions, { columns }) =>
      ml.computeMetrics(predictions, ['rmse'], { ...columns, weightCol: 'w' });
    const model = { split: holdOut(), tuning: { score: 'rmse', space: { value: { choice: [0] } } } };
    const stages = () => [assembler(), new Slope({ labelCol: 'y', weightCol: 'w' })];
    expect((await runModel(amounts, stages, { model, evaluate, params: { value: 0 } })).codes).toEqual(['tuningScore']);
  });
});

describe('the positive class', () => {
  const run = (metrics, options) =>
    runModel(spelled(['stay', 'churn']), () => [assembler(), new NearestMean()], {
      label: { encode: indexer },
      evaluate: evaluator(metrics, options),
    });

  it('is named in a warning where only the order of the classes has chosen it', async () => {
    expect((await run(['auc', 'recall'])).warnings).toMatchObject([
      { message: expect.stringContaining('"stay" is taken as the positive class for recall.') },
    ]);
    expect((await run(['auc'])).warnings).toEqual([]);
    expect((await run(['recall'], { positiveLabel: 'churn' })).warnings).toEqual([]);
  });

  it('and the weight reach permutation importances', async () => {
    const importances = async (rows, options) => {
      const steps = [permutationImportances({ permutationMetric: 'recall', numRepeats: 1 })];
      const settings = { model: { split: holdOut() }, evaluate: evaluator(['auc'], options), steps, tags: ['train'] };
      return (await runModel(rows, () => [assembler(), new NearestMean({ labelCol: 'y' })], settings)).rows(
        'permutation_importances',
      );
    };
    const plain = await importances(spelled([0, 1]));
    expect(await importances(spelled([2, 1]), { positiveLabel: 1 })).toEqual(plain);
    expect(await importances(spelled([0, 1]), { weightCol: 'w' })).not.toEqual(plain);
  });
});
