import { afterEach, describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import {
  decodeModel,
  encodeModel,
  GBTClassifier,
  GBTRegressor,
  LightGBMClassifier,
  LightGBMRegressor,
  Pipeline,
  RandomForestClassifier,
  RandomForestRegressor,
  StringIndexer,
  VectorAssembler,
} from '../../../src/ml/index.ts';
import { parseForest } from '../../../src/ml/trees/forest.ts';
import { configureDatabase, databaseSettings } from '../../../src/table/duckdb/database.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { carRows, cars, FEATURES, largestGap, predictionsOf } from './cars.ts';

const classifier = new LightGBMClassifier({ labelCol: 'late', numIterations: 5 });
const warningsOf = async (work) => (await collectWarnings(work)).warnings;

describe('on x = 1..12 and y = x > 6', () => {
  const step = Table.fromSql(sql`SELECT [x] AS features, x > 6 AS label FROM range(1, 13) t(x)`);

  it("warns and names the leaf size, with LightGBM's defaults", async () => {
    const [warning] = await warningsOf(() => new LightGBMClassifier().fit(step));
    expect(warning).toEqual({ code: 'noSplits', message: expect.stringMatching(/in 12 rows.*minDataInLeaf is 20/) });
  });

  it.each([new LightGBMClassifier({ minDataInLeaf: 1 }), new GBTClassifier(), new RandomForestClassifier()])(
    '$stageName learns the step with small leaves',
    async (stage) => {
      const rows = await (await stage.fit(step)).transform(step).toRows();
      expect(rows.map(({ prediction }) => prediction)).toEqual([0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]);
    },
  );
});

describe.each(
  [
    LightGBMClassifier,
    LightGBMRegressor,
    GBTClassifier,
    GBTRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
  ].map((Stage) => new Stage()),
)('$stageName', (stage) => {
  it('predicts the same after it is saved and loaded', async () => {
    const model = await stage.withParams({ labelCol: 'origin' }).fit(cars.limit(120));
    const loaded = await decodeModel(encodeModel(model));
    expect(loaded).toBeInstanceOf(model.constructor);
    expect(await predictionsOf(loaded, cars)).toEqual(await predictionsOf(model, cars));
  });

  it('predicts a label that never varies', async () => {
    const three = Table.fromRows([1, 2, 3].map((x) => ({ features: [x], label: 1 })));
    expect(largestGap(await predictionsOf(await stage.fit(three), three), [1, 1, 1])).toBeLessThan(1e-9);
  });

  it('predicts the mean where no feature varies', async () => {
    const flat = Table.fromSql(sql`SELECT [1] AS features, i % 4 = 0 AS label FROM range(100) t(i)`);
    const { result: model, warnings } = await collectWarnings(() => stage.fit(flat));
    expect(warnings.map(({ code }) => code)).toEqual(['noSplits']);
    expect((await predictionsOf(model, flat))[0]).toBeCloseTo(0.25, 9);
  });
});

it("gives a forest's probability as the share of the class, however rare", async () => {
  const table = Table.fromSql(sql`SELECT [(i < 1000)::INTEGER] AS features, i < 300 AS label FROM range(10000) t(i)`);
  const shares = await predictionsOf(await new RandomForestClassifier().fit(table), table);
  expect(largestGap([shares[0], shares.at(-1)], [0.3, 0])).toBeLessThan(0.02);
});

it('keeps the mean in a forest where some trees draw only features that cannot split', async () => {
  const table = Table.fromSql(
    sql`SELECT [i, (i = 0)::INTEGER, (i = 1)::INTEGER] AS features, 1000 + i % 2 AS label FROM range(200) t(i)`,
  );
  const model = await new RandomForestRegressor({ minInstancesPerNode: 5 }).fit(table);
  expect(parseForest(model.booster).trees.filter(({ splits }) => splits.length === 0)).not.toEqual([]);
  expect(largestGap(await predictionsOf(model, table), Array(200).fill(1000.5))).toBeLessThan(0.5);
});

it('boosts on one row, but cannot sample from it', async () => {
  const one = Table.fromRows([{ features: [2], label: 7 }]);
  expect(await predictionsOf(await new LightGBMRegressor().fit(one), one)).toEqual([7]);
  await expect(new RandomForestRegressor().fit(one)).rejects.toThrow('would be empty');
});

it('has a probability for a class that the training rows lack', async () => {
  const { model, train } = await classifier.fitTransform(cars, { numClasses: 3 });
  const [{ probability }] = await train.toRows();
  expect(model.classes).toEqual(['false', 'true', '2']);
  expect(probability[2]).toBeLessThan(1e-9);
});

describe('categories', () => {
  const table = Table.fromSql(sql`SELECT chr((97 + i % 4)::INTEGER) AS shop, i % 2 AS label FROM range(400) t(i)`);
  const splitKinds = async (params) => {
    const stages = [
      new StringIndexer({ inputCol: 'shop', outputCol: 'index' }),
      new VectorAssembler({ inputCols: ['index'], outputCol: 'features' }),
      new LightGBMClassifier({ numIterations: 1, ...params }),
    ];
    const { booster } = (await new Pipeline({ stages }).fit(table)).stages[2];
    return new Set(parseForest(booster).trees[0].splits.map(({ kind }) => kind));
  };

  it('are split as sets when StringIndexer made them, unless that is switched off', async () => {
    expect(await splitKinds({})).toEqual(new Set(['categorical']));
    expect(await splitKinds({ detectCategorical: false })).toEqual(new Set(['numeric']));
  });
});

it('predicts the same under odd column names, and reports the real ones', async () => {
  const names = ['a.b', 'a_b', 'a b', '年齢', 'size [m,cm]', '東京:1\n"='];
  const rows = carRows.map((car) => ({
    ...Object.fromEntries(names.map((name, at) => [name, car[FEATURES[at]]])),
    late: car.late,
  }));
  const assembler = new VectorAssembler({ inputCols: names, outputCol: 'features', handleInvalid: 'keep' });
  const odd = assembler.transform(Table.fromRows(rows));
  const model = await classifier.fit(odd);
  expect(await predictionsOf(model, odd)).toEqual(await predictionsOf(await classifier.fit(cars), cars));
  expect(model.importances().map(({ name }) => name)).toEqual(names);
});

it('names SHAP values, which add up to the raw score', async () => {
  const scored = (await classifier.withParams({ featuresShapCol: 'shap' }).fit(cars)).transform(cars);
  const rows = await scored.toRows();
  expect((await scored.schema()).at(-1).meta.vector.names).toEqual([...FEATURES, '(base)']);
  const sums = rows.map(({ shap }) => shap.reduce((sum, value) => sum + value));
  expect(
    largestGap(
      sums,
      rows.map(({ rawPrediction }) => rawPrediction[1]),
    ),
  ).toBeLessThan(1e-12);
});

it('refuses a label that a 32-bit float cannot hold', async () => {
  const table = Table.fromRows([{ features: [1], label: 1e300 }]);
  await expect(new LightGBMRegressor().fit(table)).rejects.toThrow('"label" holds 1e+300');
});

it('warns of a baggingFraction that does nothing', async () => {
  const [warning] = await warningsOf(() => classifier.withParams({ baggingFraction: 0.5 }).fit(cars));
  expect(warning.message).toContain('baggingFreq is 0');
});

describe('validation rows', () => {
  const train = cars.filter(sql`NOT held`);
  const validation = cars.filter(sql`held`);

  it('are scored only when that is asked for', async () => {
    const progress = [];
    const onProgress = (step) => progress.push(step);
    await classifier.fitTransform(train, { validation, onProgress });
    expect(progress.at(-1)).toEqual({ done: 5, total: 5, unit: 'iterations' });
    const result = await classifier.fitTransform(train, { validation, onProgress, wantsValidationScores: true });
    const rows = await result.validation.toRows();
    const loss = rows.reduce((sum, row) => sum - Math.log(row.probability[Number(row.late)]), 0) / rows.length;
    expect(progress.at(-1).validationScore).toEqual({
      name: 'binary_logloss',
      value: expect.closeTo(loss, 8),
      higherIsBetter: false,
    });
  });

  it.each([undefined, validation.limit(0)])(
    'are missed with a warning when the fit should stop early',
    async (rows) => {
      const stage = classifier.withParams({ earlyStoppingRound: 1 });
      const [warning] = await warningsOf(() => stage.fitTransform(train, { validation: rows }));
      expect(warning.code).toBe('noValidationRows');
    },
  );

  it('need no weights', async () => {
    const stage = classifier.withParams({ weightCol: 'weight', earlyStoppingRound: 9 });
    const { model } = await stage.fitTransform(train, { validation: validation.drop('weight') });
    expect(model.learningCurve.validation).toHaveLength(5);
  });

  it('may not bring a new class', async () => {
    const stage = classifier.withParams({ labelCol: 'origin', earlyStoppingRound: 1 });
    await expect(stage.fitTransform(train.filter(sql`origin < 2`), { validation })).rejects.toThrow(
      'a class beyond the 2',
    );
  });
});

describe('the thread count', () => {
  const { threads } = databaseSettings();
  afterEach(() => configureDatabase({ threads }));

  it('changes no byte of a model', async () => {
    const table = Table.fromSql(
      sql`SELECT [sin(i), sin(i * 3), i % 17, cos(i * 5)] AS features, sin(i) * (i % 17) AS label FROM range(80000) t(i)`,
    );
    const fitWith = async (count) => {
      await configureDatabase({ threads: count });
      return (await new LightGBMRegressor({ numIterations: 3, numLeaves: 8 }).fit(table)).booster;
    };
    expect(await fitWith(3)).toBe(await fitWith(1));
  });
});
