import { describe, expect, it } from 'vitest';
import { evaluator, holdOut, kFold, sql } from '../../src/index.ts';
import * as ml from '../../src/ml/index.ts';
import { closeTo } from '../support/close-to.ts';
import { assembler, indexer, recomputed, runModel } from '../support/model-run.ts';
import { NearestMean, seededRows } from '../support/predictors.ts';

const rows = seededRows(160, { bias: 1 }).map(({ id, x, z, hit }) => ({ id, x, z, y: hit }));
const evaluate = evaluator(['accuracy', 'logLoss', 'auc', 'recall', 'precision']);
const average = { split: kFold({ numFolds: 2 }), final: 'average' };
const query = (columns) => new ml.SQLTransformer({ statement: `SELECT ${columns} FROM __THIS__` });
const chancesOf = async (run, name = 'probability') =>
  (await run.rows('predictions_test')).map((row) => row[`${name}_true`]);

/** A classifier on one column, whose results are named after that column. */
const member = (input, labelCol = 'y') => [
  assembler([input], `f${input}`),
  new NearestMean({
    featuresCol: `f${input}`,
    labelCol,
    probabilityCol: `p${input}`,
    predictionCol: `c${input}`,
    rawPredictionCol: `r${input}`,
  }),
];

describe('a blend in SQL', () => {
  const mean = '(px."#1" + pz."#1") / 2';
  const alone = async (input, model) => chancesOf(await runModel(rows, () => member(input), { model }), `p${input}`);

  it.each([
    ['a list', `[1 - ${mean}, ${mean}] AS probability, (${mean} > 0.5)::DOUBLE AS prediction`, {}],
    ['one number, with no prediction', `${mean} AS probability`, average],
    ['a vector', `{'#0': 1 - ${mean}, '#1': ${mean}} AS probability, ${mean} > 0.5 AS prediction`, average],
  ])("is the model's result, as %s", async (_, columns, model) => {
    const run = await runModel(rows, () => [...member('x'), ...member('z'), query(`*, ${columns}`)], {
      model,
      evaluate,
    });
    const [first, second] = [await alone('x', model), await alone('z', model)];
    expect(await chancesOf(run)).toEqual(first.map((chance, row) => expect.closeTo((chance + second[row]) / 2, 12)));
    const test = await run.rows('predictions_test');
    expect(test.map((row) => row.predictedLabel)).toEqual(test.map((row) => row.probability_true > 0.5));
    expect(run.metrics.test).toEqual(closeTo(recomputed(test, true)));
    expect(run.warnings).toEqual([]);
  });

  it('is found in any case of letters, and is missed aloud under another name', async () => {
    const run = (name) => runModel(rows, () => [...member('x'), ...member('z'), query(`*, ${mean} AS ${name}`)]);
    expect(await chancesOf(await run('Probability'), 'Probability')).toEqual(await chancesOf(await run('probability')));
    expect((await run('score')).codes).toEqual(['unusedPredictor']);
  });

  it.each([
    ['an index for the labels 1 and 2', 'y', `(${mean} > 0.5)::DOUBLE AS prediction`, "one of the label's 1, 2"],
    ['the probability of class 0', 'label', `1 - ${mean} AS probability`, 'this one is higher for "2"'],
  ])('is refused where it gives %s', async (_, labelCol, columns, message) => {
    const stages = () => [...member('x', labelCol), ...member('z', labelCol), query(`*, ${columns}`)];
    const numbered = rows.map((row) => ({ ...row, y: 1 + Number(row.y) }));
    const label = labelCol === 'label' ? { encode: indexer } : {};
    await expect(runModel(numbered, stages, { label })).rejects.toThrow(message);
  });

  it("guards every member's inputs", async () => {
    const leaky = [
      assembler(['x', 'y'], 'fx'),
      ...member('x').slice(1),
      ...member('z'),
      query(`*, ${mean} AS probability`),
    ];
    await expect(runModel(rows, () => leaky)).rejects.toThrow('the label "y" is among the model\'s inputs');
  });

  it('may read the third class in the plan, and says how to where it is tried as in a list', async () => {
    const three = seededRows(80).map(({ id, x, tier }) => ({ id, x, y: `t${tier}` }));
    const run = (item) =>
      runModel(three, () => [...member('x', 'label'), query(`*, ${item} AS third`)], { label: { encode: indexer } });
    expect(await (await run('px."#2"')).rows('predictions_test')).toHaveLength(20);
    await expect(run('px[2]')).rejects.toThrow('p."#1" for the second');
  });
});

describe('a query after one predictor', () => {
  const ending = (columns) => () => [assembler(), new NearestMean({ labelCol: 'y', threshold: 0.8 }), query(columns)];

  it('leaves an average its threshold', async () => {
    const run = await runModel(rows, ending("*, CASE WHEN prediction IN (1) THEN 'call' END AS action"), {
      model: average,
    });
    const test = await run.rows('predictions_test');
    expect(test.map((row) => row.predictedLabel)).toEqual(test.map((row) => row.probability_true > 0.8));
    expect(run.warnings).toEqual([]);
  });

  it('may pass the label on, but leaves no average if it drops columns', async () => {
    const few = ending('id, y, prediction, probability');
    expect((await runModel(rows, few)).warnings).toEqual([]);
    await expect(runModel(rows, few, { model: average })).rejects.toThrow('Use SELECT *');
  });

  it.each([
    ['a yes or no', 'amount > 0', 'amount', []],
    ['a bound', 'greatest(amount, -1)', 'prediction', []],
    ['another scale', '100 + amount', 'prediction', ['predictionScale']],
  ])("may make %s of a regressor's prediction", async (_, value, result, codes) => {
    const regressor = new ml.LinearRegression({ labelCol: 'y', predictionCol: 'amount' });
    const amounts = rows.map((row) => ({ ...row, y: row.x + Number(row.y) }));
    const run = await runModel(amounts, () => [assembler(), regressor, query(`*, ${value} AS prediction`)]);
    expect(Object.keys((await run.rows('predictions_test'))[0])).toEqual(['id', 'y', result]);
    expect(run.codes).toEqual(codes);
  });
});

it('scores a label of 0 and 1 that is made from the labels 1 and 2', async () => {
  const recoded = (table) =>
    ml.computeMetrics(table.withColumn('is2', sql`y - 1`), ['auc'], {
      task: 'classification',
      labelCol: 'is2',
      probabilityCol: 'probability_2',
    });
  const stages = () => [
    new ml.TargetEncoder({ inputCol: 'group', outputCol: 'mean', labelCol: 'y' }),
    assembler(['x', 'mean']),
    new NearestMean({ labelCol: 'y' }),
  ];
  const numbered = rows.map((row) => ({ ...row, group: row.id % 3, y: 1 + Number(row.y) }));
  const run = await runModel(numbered, stages, { evaluate: recoded });
  expect(run.metrics.test.auc).toBeCloseTo(recomputed(await run.rows('predictions_test'), 2).auc, 12);
});

it('warns of a classifier that learns from in-sample scores', async () => {
  const stack = [...member('x'), ...member('z'), assembler(['px', 'pz']), new NearestMean({ labelCol: 'y' })];
  expect((await runModel(rows, () => stack)).warnings).toMatchObject([
    { code: 'inSampleScores', message: expect.stringContaining('those of NearestMean and NearestMean') },
  ]);
});

describe('an estimator from defineEstimator that gives probabilities', () => {
  const Share = ml.defineEstimator({
    name: 'Share',
    params: { inputCols: ml.param.columns('input', 'The inputs.'), labelCol: ml.param.column('fit', 'The label.') },
    outputs: () => ({ probability: 'DOUBLE[2]', prediction: 'DOUBLE' }),
    fit: async (table, { labelCol }) =>
      (await table.select({ share: sql`avg(${sql.id(labelCol)}::DOUBLE)` }).toRows())[0].share,
    transform(table, { inputCols }, share) {
      const chance = sql`1 / (1 + exp(-${sql.id(inputCols[0])}::DOUBLE - ${share}))`;
      return table
        .withColumn('probability', sql`[1 - ${chance}, ${chance}]::DOUBLE[2]`)
        .withColumn('prediction', sql`(${chance} > 0.5)::DOUBLE`);
    },
  });
  const share = (inputCols) => () => [new Share({ inputCols, labelCol: 'y' })];

  it.each([{ split: holdOut() }, average])('is a classifier', async (model) => {
    const run = await runModel(rows, share(['x']), { model, evaluate });
    expect(run.metrics.test).toEqual(closeTo(recomputed(await run.rows('predictions_test'), true)));
    expect(run.warnings).toEqual([]);
  });

  it('has the leak guards and drift', async () => {
    await expect(runModel(rows, share(['x', 'y']))).rejects.toThrow('the label "y" is among');
    const leaked = seededRows(400).map(({ id, x, hit }) => ({
      id,
      y: hit,
      z: Number(hit),
      x: id % 4 === 0 ? x + 9 : x,
    }));
    const { warnings } = await runModel(leaked, share(['x', 'z']), { model: { drift: { warnAbove: 1 } } });
    expect(warnings).toMatchObject([
      { code: 'perfectFeature', subject: 'z' },
      { code: 'drift', subject: 'x' },
    ]);
  });
});

it('gives a post step the vector of probabilities among its inputs, unless it makes that column itself', async () => {
  const step = (output, build) => ({ output, tags: ['train'], inputs: ['predictions_val'], build });
  const steps = [
    step('read', ([val]) => val.select({ chance: sql`probability."#1"` })),
    step('made', ([val]) => sql`SELECT *, probability_true AS probability FROM ${val}`),
    step(
      'best',
      ([val]) =>
        sql`SELECT id, probability_true AS probability FROM ${val} QUALIFY rank() OVER (ORDER BY probability DESC, id) = 1`,
    ),
    step(
      'ranked',
      ([val]) =>
        sql`SELECT id FROM (SELECT id, probability_true AS probability, rank() OVER (ORDER BY probability DESC, id) AS place FROM ${val}) WHERE place = 1`,
    ),
    step('passed', ([val]) => val.orderBy(sql`probability_true DESC`, 'id')),
  ];
  const run = await runModel(rows, () => [assembler(), new NearestMean({ labelCol: 'y' })], {
    model: { split: holdOut() },
    evaluate,
    steps,
  });
  expect((await run.rows('read')).map(({ chance }) => chance)).toEqual(
    (await run.rows('made')).map(({ probability }) => probability),
  );
  const [top] = await run.rows('passed');
  expect(top).not.toHaveProperty('probability');
  expect([...(await run.rows('best')), ...(await run.rows('ranked'))].map(({ id }) => id)).toEqual([top.id, top.id]);
});

it.each([
  [
    'SHAP values of linear leaves',
    { featuresShapCol: 'shap', nativeParams: { linear_tree: true } },
    {},
    'no SHAP values for linear leaves',
  ],
  ["an evaluator's unknown weight", {}, { weightCol: 'weight' }, 'unknown column "weight"'],
])('refuses %s in the plan', async (_, params, options, message) => {
  const stages = () => [assembler(), new ml.LightGBMClassifier({ labelCol: 'y', ...params })];
  await expect(runModel(rows, stages, { evaluate: evaluator(['auc'], options) })).rejects.toMatchObject({
    name: 'PlanError',
    message: expect.stringContaining(message),
  });
});
