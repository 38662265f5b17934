import { describe, expect, it } from 'vitest';
import {
  GBTClassifier,
  GBTRegressor,
  LightGBMClassifier,
  LightGBMRegressor,
  RandomForestClassifier,
  RandomForestRegressor,
} from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import reference from '../reference/trees.json' with { type: 'json' };
import { cars, FEATURES, largestGap, predictionsOf } from './cars.ts';

const stages = {
  GBTClassifier,
  GBTRegressor,
  LightGBMClassifier,
  LightGBMRegressor,
  RandomForestClassifier,
  RandomForestRegressor,
};
const checked = cars.filter(sql`id % 13 = 0`);

function dense(vector) {
  if (Array.isArray(vector)) return vector;
  expect(vector.indices).toEqual(vector.indices.toSorted((a, b) => a - b));
  return Array.from({ length: vector.size }, (_, index) => vector.values[vector.indices.indexOf(index)] ?? 0);
}

describe(`against Python's LightGBM ${reference.lightgbm}`, () => {
  it.each(reference.cases)('fits the same model: $name', async (expected) => {
    const model = await new stages[expected.stage](expected.params).fit(cars);
    const importances = (type) => model.importances(type).map(({ importance }) => importance);
    expect(model.iterationCount).toBe(expected.iterationCount);
    expect(largestGap(await predictionsOf(model, checked), expected.predictions)).toBeLessThan(1e-9);
    expect(model.importances().map(({ name }) => name)).toEqual(FEATURES);
    expect(importances('split')).toEqual(expected.split);
    expect(largestGap(importances('gain'), expected.gain) / Math.max(...expected.gain)).toBeLessThan(1e-6);
    expect(model.learningCurve?.metric).toBe(expected.learningCurve?.metric);
    if (expected.learningCurve) {
      expect(largestGap(model.learningCurve.validation, expected.learningCurve.validation)).toBeLessThan(1e-8);
    }
    if (expected.shap) {
      const rows = await model.withParams({ featuresShapCol: 'shap' }).transform(checked.limit(3)).toRows();
      expect(
        largestGap(
          rows.flatMap(({ shap }) => dense(shap)),
          expected.shap,
        ),
      ).toBeLessThan(1e-9);
    }
  });
});

it("grows scikit-learn's tree of the same maxDepth", async () => {
  const table = cars.withColumn('few', sql`[Cylinders, origin, year]`);
  const stage = new GBTRegressor({ featuresCol: 'few', labelCol: 'tons', maxDepth: 3, maxIter: 1, stepSize: 1 });
  const predictions = await predictionsOf(await stage.fit(table), table.filter(sql`id % 13 = 0`));
  expect(largestGap(predictions, reference.exactTree)).toBeLessThan(1e-6);
});
