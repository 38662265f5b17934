import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseForest } from '../../../src/ml/trees/forest.ts';
import { Booster } from '../../../src/ml/trees/lightgbm/booster.ts';
import { loadCApi } from '../../../src/ml/trees/lightgbm/c-api.ts';
import { LightGBMClassifier, LightGBMRegressor } from '../../../src/ml/trees/lightgbm-estimators.ts';
import { isCompilable } from '../../../src/ml/trees/scoring/program.ts';
import { Scorer } from '../../../src/ml/trees/scoring/scorer.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';

const SIZE = 4;
const ZERO_WIDTH = Math.fround(1e-35);
const EDGES = [
  NaN,
  0,
  -0,
  ZERO_WIDTH,
  -ZERO_WIDTH,
  2e-35,
  -0.5,
  -1,
  127.9,
  128,
  2 ** 31,
  2 ** 32 + 5,
  Infinity,
  -Infinity,
];

/** A smooth feature, one with missing values, one with many zeros, and 400 categories. */
const table = Table.fromSql(sql`
  SELECT [smooth, gappy, signed, category] AS features, label, (abs(label) * 7)::INTEGER % 3 AS class FROM (
    SELECT *, sin(smooth * 40) + coalesce(gappy, 2) + abs(signed) + cos(coalesce(category, 1) * 77) AS label FROM (
      SELECT sin(i) AS smooth, CASE WHEN i % 5 > 0 THEN cos(i * 3) END AS gappy, trunc(sin(i * 7) * 2.5) AS signed,
        CASE WHEN i % 31 > 0 THEN i * 13 % 401 END AS category
      FROM range(4000) t(i)))`);

const categorical = { categoricalSlotIndexes: [3], nativeParams: { min_data_per_group: 2, cat_smooth: 1 } };
const few = { numIterations: 8 };
const stages = {
  'missing values': new LightGBMRegressor(few),
  'categories beyond one lane': new LightGBMRegressor({ ...few, ...categorical }),
  'zeros as missing': new LightGBMRegressor({ ...few, nativeParams: { zero_as_missing: true } }),
  'no missing values': new LightGBMRegressor({ ...few, nativeParams: { use_missing: false } }),
  'thresholds beyond one lane': new LightGBMRegressor({ ...few, maxBin: 1500, numLeaves: 256, minDataInLeaf: 2 }),
  'three classes': new LightGBMClassifier({ ...few, ...categorical, labelCol: 'class' }),
};

describe("the SIMD scorer gives the very bits of LightGBM's predictor", () => {
  it.each(Object.entries(stages))('with %s', async (_, stage) => {
    const { booster } = await stage.fit(table);
    const scorer = new Scorer(booster);
    expect(isCompilable(scorer.forest)).toBe(true);
    const score = await scorer.rawScores('dense');
    const oracle = Booster.parse(await loadCApi(), booster);
    const thresholds = scorer.forest.trees.flatMap(({ splits }) => splits.flatMap(({ threshold }) => threshold ?? []));
    const pool = [
      ...thresholds.flatMap((threshold) => [threshold, threshold + Math.abs(threshold) * Number.EPSILON]),
      ...Array.from({ length: 420 }, (_, category) => category),
    ];
    const pick = (random) =>
      random % 4 === 0 ? EDGES[(random >> 2) % EDGES.length] : pool[(random >> 2) % pool.length];
    const rowCounts = fc.oneof(fc.constantFrom(1, 15, 16, 17, 512, 513), fc.integer({ min: 1, max: 1200 }));
    fc.assert(
      fc.property(rowCounts, fc.infiniteStream(fc.noBias(fc.nat())), (rowCount, randoms) => {
        const values = new Float64Array(rowCount * SIZE).map(() => pick(randoms.next().value));
        const features = { layout: 'dense', rowCount, size: SIZE, values };
        expect(score(features)).toEqual(oracle.predict(features, 'raw', scorer.forest.outputCount));
      }),
      { seed: 1, numRuns: 15 },
    );
  });
});

it('scores trees whose leaves are too many for the SIMD scorer', async () => {
  const params = { numIterations: 1, learningRate: 1, numLeaves: 300, minDataInLeaf: 1, maxBin: 1000 };
  const steps = Table.fromSql(sql`SELECT [i // 3] AS features, i // 3 AS label FROM range(900) t(i)`);
  const model = await new LightGBMRegressor(params).fit(steps);
  expect(isCompilable(parseForest(model.booster))).toBe(false);
  const rows = await model.transform(steps).toRows();
  expect(rows.filter(({ label, prediction }) => !(Math.abs(label - prediction) < 1e-4))).toEqual([]);
});

it('refuses a booster that is cut short', async () => {
  const { booster } = await stages['missing values'].fit(table);
  expect(() => parseForest(booster.slice(0, 2000))).toThrow('no complete booster');
});
