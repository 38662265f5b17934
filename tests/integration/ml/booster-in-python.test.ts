import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { LightGBMClassifier, LightGBMRegressor, RandomForestClassifier } from '../../../src/ml/index.ts';
import { carRows, cars, FEATURES, largestGap, predictionsOf } from '../../ml/trees/cars.ts';
import { pythonWith } from '../../support/python-tools.ts';

const python = pythonWith('lightgbm', ['lightgbm==4.7.0']);
const isSkipped = !process.env.CI && !python;
if (isSkipped) console.warn('Skipping boosters in Python, because pip could not install lightgbm.');

const PREDICT = `
import json, sys, lightgbm, numpy
given = json.load(sys.stdin)
booster = lightgbm.Booster(model_str=given["booster"])
predictions = booster.predict(numpy.array(given["rows"], dtype=float)).ravel().tolist()
json.dump({"names": booster.feature_name(), "predictions": predictions}, sys.stdout)`;

describe.skipIf(isSkipped)("a booster opens in Python's LightGBM and predicts the same", () => {
  it.each([
    new LightGBMClassifier({
      labelCol: 'origin',
      categoricalSlotNames: ['maker'],
      nativeParams: { min_data_per_group: 5 },
    }),
    new LightGBMRegressor({ labelCol: 'tons', objective: 'tweedie' }),
    new RandomForestClassifier({ labelCol: 'late' }),
  ])('$stageName', async (stage) => {
    const model = await stage.fit(cars);
    const rows = carRows.map((car) => FEATURES.map((name) => car[name]));
    const input = JSON.stringify({ booster: model.booster, rows });
    const { names, predictions } = JSON.parse(execFileSync(python, ['-c', PREDICT], { input, encoding: 'utf8' }));
    expect(names).toEqual(FEATURES);
    expect(largestGap(await predictionsOf(model, cars), predictions)).toBeLessThan(1e-12);
  });
});
