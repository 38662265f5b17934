import { describe, expect, it } from 'vitest';
import { evaluator, holdOut, kFold, oversample, sql, timeSplit } from '../../../src/index.ts';
import * as ml from '../../../src/ml/index.ts';
import { assembler, runModel } from '../../support/model-run.ts';
import { NearestMean, Slope, seededRows } from '../../support/predictors.ts';

const labelled = (count, options) =>
  seededRows(count, options).map(({ id, x, z, noise, hit }) => ({ id, x, z, noise, y: hit }));
const amounts = seededRows(120).map(({ id, x, z, amount }) => ({ id, x, z, y: amount }));
const slope = () => [assembler(), new Slope({ labelCol: 'y' })];
const evaluate = evaluator(['rmse']);

describe('a refit', () => {
  it("is as long as the folds' models are on average", async () => {
    const stages = () => [
      assembler(),
      new ml.LightGBMClassifier({ labelCol: 'y', numIterations: 300, earlyStoppingRound: 10 }),
    ];
    const split = kFold({ numFolds: 2 });
    const [refit, average] = [
      await runModel(labelled(400), stages, { model: { split } }),
      await runModel(labelled(400), stages, { model: { split, final: 'average' } }),
    ];
    const lengthOf = async (run, name) => (await run.loadModel(name)).stages[1].iterationCount;
    const mean = ((await lengthOf(average, 'fitted.fold0')) + (await lengthOf(average, 'fitted.fold1'))) / 2;
    expect(mean).toBeLessThan(100);
    expect([await lengthOf(refit, 'fitted'), refit.warnings]).toEqual([Math.round(mean), []]);
  });

  const fromSource = {
    inputs: { train: ['rows'], val: ['rows'], test: ['rows'] },
    output: 'population',
    build: ([table], { dataType }) =>
      table.filter(sql`['test', 'train', 'train', 'val'][id % 4 + 1] = ${dataType}`).select('id'),
  };

  it.each([
    ['holdOut', { split: holdOut() }, {}],
    ['timeSplit', { split: timeSplit({ timeCol: 'id', cutoff: 90 }) }, {}],
    ['a val source', {}, { targetUser: fromSource }],
  ])('follows %s where it is asked for, and leaves the val metrics as they are', async (_, model, rest) => {
    const plain = await runModel(amounts, slope, { model, evaluate, ...rest });
    const refit = await runModel(amounts, slope, { model: { ...model, final: 'refit' }, evaluate, ...rest });
    const train = amounts.filter(({ id }) => id % 4 !== 0);
    const sum = (term) => train.reduce((total, row) => total + term(row), 0);
    expect((await refit.loadModel('fitted')).stages[1].state.learned).toBeCloseTo(
      sum(({ x, y }) => x * y) / sum(({ x }) => x * x),
      12,
    );
    expect(await refit.rows('predictions_val')).toEqual(await plain.rows('predictions_val'));
    expect((await plain.rows('predictions_train')).length).toBeLessThan(train.length);
  });
});

it.each([
  ['all columns', [], oversample()],
  ['few columns', [new ml.SQLTransformer({ statement: 'SELECT id, x, noise, y FROM __THIS__' })], oversample()],
  [
    'new keys for the copies',
    [],
    (table) =>
      sql`SELECT t.* REPLACE (id + 1000 * k AS id) FROM ${table} t, range(4) r(k) WHERE k = 0 OR y::INTEGER = 1`,
  ],
])('never encodes a row from its own copies, with %s', async (_, before, trainOnly) => {
  const Spy = ml.defineClassifier({
    name: 'Spy',
    fit: ({ features, labels }) => ({ features, labels }),
    predict: () => [0.5, 0.5],
  });
  const rows = labelled(200, { bias: -1.5 }).map((row) => ({ ...row, noise: row.id }));
  const stages = () => [
    ...before,
    new ml.TargetEncoder({ inputCol: 'noise', outputCol: 'noise', labelCol: 'y' }),
    assembler(['noise']),
    new Spy({ labelCol: 'y' }),
  ];
  const run = await runModel(rows, stages, {
    model: { trainOnly },
    tags: ['train'],
  });
  const { features } = (await run.loadModel('fitted')).stages.at(-1).state.learned;
  // Each category has one row, so all get the mean of the other folds. One that met its copies would get 1.
  expect(features.length).toBeGreaterThan(200);
  expect(Math.max(...features.flat())).toBeLessThan(0.7);
});

describe('training rows without a label', () => {
  const rows = labelled(80).map((row) => ({ ...row, y: row.id % 10 === 1 ? null : row.y }));
  const stages = () => [assembler(), new NearestMean({ labelCol: 'y' })];

  it('are refused by the join, which names the way to drop them', async () => {
    await expect(runModel(rows, stages, { model: { split: holdOut() } })).rejects.toThrow(
      /^join of the train rows: 8 of 60 training rows have no label.*dropUnlabelled/,
    );
  });

  it('can be dropped, going by the column that the model learns', async () => {
    const label = { dropUnlabelled: true, build: ([table]) => table.select('id', 'y', { note: sql`'seen'` }) };
    const run = await runModel(rows, stages, { label });
    expect((await run.rows('predictions_train')).map(({ id }) => id)).toEqual(
      rows.filter(({ id, y }) => id % 4 !== 0 && y !== null).map(({ id }) => id),
    );
    expect(run.nodes.find(({ id }) => id === 'join:train').notes).toContain('8 without a label dropped');
  });

  it('pass where the encoder fills them in', async () => {
    const encode = {
      name: 'filler',
      build: () => new ml.SQLTransformer({ statement: 'SELECT *, coalesce(y, false) AS label FROM __THIS__' }),
    };
    const run = await runModel(rows, () => [assembler(), new NearestMean()], { label: { encode }, tags: ['train'] });
    expect(await run.rows('predictions_train')).toHaveLength(60);
  });
});

it('stops a study at its timeout, and says when its pruner has nothing to go by', async () => {
  const tuning = {
    score: 'rmse',
    study: { pruner: 'median' },
    optimize: { nTrials: 5, timeout: 1e-6 },
    space: { value: { float: [0, 1] } },
  };
  const run = await runModel(amounts, slope, {
    model: { split: holdOut(), tuning },
    params: { value: 0 },
    tags: ['train'],
  });
  expect([(await run.rows('tuning_study')).length, run.codes]).toEqual([1, ['unusedPruner']]);
});
