import { describe, expect, it } from 'vitest';
import { sql, Table } from '../../src/index.ts';
import { predictorOf } from '../../src/ml/core/predictor-of.ts';
import * as ml from '../../src/ml/index.ts';
import { ModelExplainer } from '../../src/models/explanations.ts';
import { TrainedModel } from '../../src/models/trained-model.ts';
import { closeTo } from '../support/close-to.ts';
import { CLASSIFIERS, NearestMean, REGRESSORS, seededRows } from '../support/predictors.ts';

const ROWS = seededRows(120).map((row) => ({
  ...row,
  label: Number(row.hit),
  count: Math.round(Math.exp(row.amount / 6)),
  plan: ['basic', 'plus', 'pro'][row.tier],
  note: `${row.hit ? 'good' : 'bad'} ${['day', 'week', 'year'][row.id % 3]}`,
  gappy: row.id % 7 === 0 ? null : row.z,
}));
const table = Table.fromRows(ROWS);
const some = table.limit(6);
const assembler = (inputCols = ['x', 'z']) => new ml.VectorAssembler({ inputCols });
const fit = (...stages) => new ml.Pipeline({ stages }).fit(table);
const trees = (params) => new ml.LightGBMClassifier({ numIterations: 6, numLeaves: 4, minDataInLeaf: 3, ...params });
const linear = (params) => new ml.LogisticRegression({ regParam: 0.05, ...params });
const forest = () => new ml.RandomForestClassifier({ numTrees: 4, maxDepth: 2 });
const counts = (params) =>
  new ml.LightGBMRegressor({ numIterations: 6, minDataInLeaf: 3, labelCol: 'count', ...params });
const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);
const sumOf = ({ base, contributions }) => base + total(Object.values(contributions));
const logit = (chance) => Math.log(chance / (1 - chance));

/** Explains `some` rows by one model, or by the average of several. */
async function explain(...models) {
  const metadata = { inputs: [], columns: predictorOf(models[0]) ?? {} };
  const explainer = await ModelExplainer.of(
    new TrainedModel(
      metadata,
      models.map((model) => [model]),
    ),
    some,
  );
  return (await (await explainer.explain(some, 'id')).toRows()).map((row) => explainer.read(row));
}

/** Each row's terms add up to what `scoreOf` makes of the model's output. */
async function expectSums(model, scoreOf, score) {
  const [explanations, outputs] = [await explain(model), await model.transform(some).toRows()];
  expect(explanations[0].score).toBe(score);
  for (const [row, explanation] of explanations.entries()) {
    const expected = scoreOf(outputs[row]);
    expect({ value: explanation.value, sum: sumOf(explanation) }).toEqual(closeTo({ value: expected, sum: expected }));
  }
  return explanations;
}

describe.each(CLASSIFIERS.slice(0, -1))('$name', ({ name, make }) => {
  const isForest = name === 'RandomForestClassifier';

  it.each([0, 1])('explains the raw score of the positive class %i', async (positiveLabel) => {
    const model = await fit(assembler(), make({ positiveLabel, weightCol: 'w' }));
    const score = `${isForest ? 'probability' : 'log-odds'} of "${positiveLabel}"`;
    await expectSums(model, ({ rawPrediction }) => rawPrediction[positiveLabel], score);
  });

  it('explains each of three classes, and the most probable first', async () => {
    const model = await fit(assembler(), make({ labelCol: 'tier' }));
    const outputs = await model.transform(some).toRows();
    for (const [row, { classes, ...first }] of (await explain(model)).entries()) {
      expect({ ...Object.values(classes).map(sumOf) }).toEqual(closeTo({ ...outputs[row].rawPrediction }));
      expect(first).toEqual(classes[outputs[row].prediction]);
    }
  });
});

it.each(REGRESSORS.slice(0, -1))('explains the prediction of $name', async ({ make }) => {
  await expectSums(await fit(assembler(), make({ labelCol: 'amount' })), ({ prediction }) => prediction, 'prediction');
});

it('explains the logarithm under a log link, and log-odds under a softmax of two classes', async () => {
  const poisson = await fit(assembler(), counts({ objective: 'poisson' }));
  await expectSums(poisson, ({ prediction }) => Math.log(prediction), 'logarithm of the prediction');
  for (const stage of [linear({ family: 'multinomial' }), trees({ objective: 'multiclass' })])
    await expectSums(await fit(assembler(), stage), ({ probability }) => logit(probability[1]), 'log-odds of "1"');
});

it("gives a linear model's coefficient times the distance from the weighted mean, through a scaler", async () => {
  const exact = table.withColumn('y', sql`3 * x - 2 * z + 5`);
  const scaler = new ml.StandardScaler({ inputCol: 'features', outputCol: 'features' });
  const stages = [assembler(), scaler, new ml.LinearRegression({ labelCol: 'y', weightCol: 'w' })];
  const mean = (name) => total(ROWS.map((row) => row.w * row[name])) / total(ROWS.map(({ w }) => w));
  for (const [row, explanation] of (await explain(await new ml.Pipeline({ stages }).fit(exact))).entries()) {
    expect(explanation.base).toBeCloseTo(3 * mean('x') - 2 * mean('z') + 5, 9);
    const { x, z } = ROWS[row];
    expect(explanation.contributions).toEqual(closeTo({ x: 3 * (x - mean('x')), z: -2 * (z - mean('z')) }));
  }
});

it("adds LightGBM's SHAP values of encoded features up under their source columns", async () => {
  const model = await fit(
    new ml.StringIndexer({ inputCol: 'plan', outputCol: 'plan_index' }),
    new ml.OneHotEncoder({ inputCol: 'plan_index', outputCol: 'plan_hot' }),
    new ml.TargetEncoder({ inputCol: 'plan', outputCol: 'plan_mean' }),
    new ml.Imputer({ inputCol: 'gappy', outputCol: 'filled' }),
    new ml.Bucketizer({ inputCol: 'x', outputCol: 'x_bucket', splits: [-Infinity, 0, Infinity] }),
    new ml.Tokenizer({ inputCol: 'note', outputCol: 'words' }),
    new ml.CountVectorizer({ inputCol: 'words', outputCol: 'counts' }),
    assembler(['plan_hot', 'plan_mean', 'filled', 'x_bucket', 'x', 'counts']),
    new ml.Normalizer({ inputCol: 'features', outputCol: 'features' }),
    counts({ labelCol: 'amount', featureFraction: 0.5, featuresShapCol: 'shap' }),
  );
  const sources = [...Array(4).fill('plan'), 'gappy', 'x', 'x', ...Array(5).fill('note'), 'base'];
  const outputs = await model.transform(some).toRows();
  for (const [row, { base, contributions }] of (await explain(model)).entries()) {
    const { size, indices, values } = outputs[row].shap;
    expect(size).toBe(sources.length);
    const expected = { base: 0, plan: 0, gappy: 0, x: 0, note: 0 };
    for (const [at, feature] of indices.entries()) expected[sources[feature]] += values[at];
    expect({ base, ...contributions }).toEqual(closeTo(expected));
  }
});

it('lists a feature that is made from several columns under its own name', async () => {
  const names = async (...stages) => Object.keys((await explain(await fit(...stages, linear())))[0].contributions);
  const query = (statement) => new ml.SQLTransformer({ statement });
  const columns = 'x * z AS cross_term, coalesce(gappy, 0) AS filled, CAST(noise AS DOUBLE) / 9 AS "Ninth"';
  expect(
    await names(query(`SELECT *, ${columns} FROM __THIS__`), assembler(['cross_term', 'filled', 'Ninth', 'x'])),
  ).toEqual(['cross_term', 'gappy', 'noise', 'x']);
  expect(
    await names(
      query('SELECT *, sum + x AS all_three FROM (SELECT *, z + w AS sum FROM __THIS__)'),
      assembler(['all_three']),
    ),
  ).toEqual(['all_three']);
  const chained = query('SELECT *, abs(x) AS size, ln(size + 1) AS log_size, size * z AS area FROM __THIS__');
  expect(await names(chained, assembler(['log_size', 'area']))).toEqual(['x', 'area']);
  const pca = new ml.PCA({ inputCol: 'features', outputCol: 'features', k: 2 });
  expect(await names(assembler(), pca, assembler(['features', 'w']))).toEqual(['pc1', 'pc2', 'w']);
});

describe('an ensemble', () => {
  const odds = ({ probability }) => logit(probability[1]);
  const chance = ({ probability }) => probability[1];
  const viaSql = () =>
    new ml.Pipeline({
      stages: [
        new ml.SQLTransformer({ statement: 'SELECT * REPLACE (w * w AS w) FROM __THIS__' }),
        new ml.VectorAssembler({ inputCols: ['w', 'x'], outputCol: 'own' }),
        linear({ featuresCol: 'own' }),
      ],
    });
  const estimators = () => ({ trees: trees(), forest: forest(), linear: viaSql() });
  const voting = () => new ml.VotingClassifier({ estimators: estimators(), weights: [1, 2, 3] });
  const calibrated = (estimator, method) => new ml.CalibratedClassifier({ estimator, method, numFolds: 2 });
  const stack = (params) =>
    new ml.StackingClassifier({ estimators: { trees: trees(), linear: linear() }, numFolds: 2, ...params });

  it.each([
    ['log-odds of "1", from the mean of the members\' probabilities', voting, odds],
    [
      'probability of "1", from the mean of the members\' probabilities',
      () => new ml.VotingClassifier({ estimators: { forest: forest() } }),
      chance,
    ],
    ['log-odds of "1", by the stack\'s final estimator', stack, odds],
    ['probability of "1", by the stack\'s final estimator', () => stack({ finalEstimator: new NearestMean() }), chance],
    ['log-odds of "1", after calibration', () => calibrated(stack(), 'sigmoid'), odds],
    ['probability of "1", after calibration', () => calibrated(trees(), 'isotonic'), chance],
    [
      "prediction, from the mean of the members' predictions",
      () => new ml.VotingRegressor({ estimators: { plain: counts(), log: counts({ objective: 'poisson' }) } }),
      ({ prediction }) => prediction,
    ],
  ])('explains the %s', async (score, make, scoreOf) => {
    await expectSums(await fit(assembler(), make()), scoreOf, score);
  });

  it("explains the mean of Auto's raw scores by its raw columns", async () => {
    const inputCols = ['x', 'gappy', 'plan', 'note'];
    const model = await fit(new ml.AutoClassifier({ inputCols, textCols: ['note'], numFolds: 2, positiveLabel: 0 }));
    const score = `log-odds of "0", as the weighted mean of the members' raw scores`;
    const [{ contributions }] = await expectSums(model, ({ rawPrediction }) => rawPrediction[0], score);
    expect(Object.keys(contributions).sort()).toEqual(inputCols.toSorted());
  });

  it("explains each of three classes' probabilities", async () => {
    const model = await fit(assembler(), stack({ labelCol: 'tier' }));
    const outputs = await model.transform(some).toRows();
    for (const [row, { classes }] of (await explain(model)).entries())
      expect({ ...Object.values(classes).map(sumOf) }).toEqual(closeTo({ ...outputs[row].probability }));
  });

  it("multiplies its member's contributions by a sigmoid calibration's slope", async () => {
    const model = await fit(assembler(), calibrated(trees(), 'sigmoid'));
    const { calibrators, members } = model.stages[1].state;
    const own = await explain(new ml.PipelineModel({ stages: [assembler(), members[0].models[0]] }));
    for (const [row, { contributions }] of (await explain(model)).entries()) {
      const { x, z } = own[row].contributions;
      expect(contributions).toEqual(closeTo({ x: calibrators[0].slope * x, z: calibrators[0].slope * z }));
    }
  });

  it("keeps a model's own contributions in an average with itself", async () => {
    const model = await fit(assembler(), trees());
    const [own, averaged] = [await explain(model), await explain(model, model)];
    expect(averaged.map(({ contributions }) => contributions)).toEqual(
      own.map(({ contributions }) => closeTo(contributions)),
    );
    expect(averaged[0].score).toBe('log-odds of "1", from the mean of the folds\' probabilities');
  });
});

it('says that a later stage changes the prediction', async () => {
  const later = new ml.SQLTransformer({ statement: 'SELECT * REPLACE (2 * prediction AS prediction) FROM __THIS__' });
  const score = 'prediction, as LightGBMRegressionModel gives it, before SQLTransformer';
  await expectSums(await fit(assembler(), counts(), later), ({ prediction }) => prediction / 2, score);
});

it.each([
  ['NearestMeanModel', () => [new NearestMean()]],
  ['NearestMeanModel', () => [new ml.VotingClassifier({ estimators: { own: new NearestMean(), linear: linear() } })]],
  ['LightGBMClassificationModel', () => [trees({ nativeParams: { linear_tree: true } })]],
  [
    'SQLTransformer',
    () => [
      counts({ predictionCol: 'a' }),
      counts({ predictionCol: 'b' }),
      new ml.SQLTransformer({ statement: 'SELECT *, a + b AS prediction FROM __THIS__' }),
    ],
  ],
])('refuses %s by name', async (name, stages) => {
  await expect(explain(await fit(assembler(), ...stages()))).rejects.toThrow(`${name} cannot be explained`);
});
