import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeModel, encodeModel, LinearRegression } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { cars, carsWith, carTable, distance, featureTable, outputsOf } from './tables.ts';

const fit = (table, params = {}) => new LinearRegression({ labelCol: 'mpg', ...params }).fit(table);

it('recovers an exact plane', async () => {
  const planes = fc.array(fc.integer({ min: -1000, max: 1000 }), { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(planes, async ([intercept, ...slopes]) => {
    const rows = cars
      .slice(0, 40)
      .map(({ x }) => ({ x, mpg: x.reduce((sum, value, j) => sum + value * slopes[j], intercept) }));
    const model = await fit(featureTable(rows));
    expect(distance([model.intercept, model.coefficients], [intercept, slopes])).toBeLessThan(1e-6);
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

it('recovers a polynomial, whose powers are nearly collinear', async () => {
  const rows = Array.from({ length: 21 }, (_, t) => [1, 2, 3, 4, 5].map((power) => t ** power));
  const model = await fit(featureTable(rows.map((x) => ({ x, mpg: x.reduce((sum, value) => sum + value, 1) }))));
  expect(distance([model.intercept, model.coefficients], [1, 1, 1, 1, 1, 1])).toBeLessThan(1e-4);
});

it('shares a coefficient equally between two copies of a column', async () => {
  const [whole] = (await fit(carsWith((x) => [x[0]]))).coefficients;
  expect(distance((await fit(carsWith((x) => [x[0], x[0]]))).coefficients, [whole / 2, whole / 2])).toBeLessThan(1e-4);
});

it('passes through every row where there are more features than rows', async () => {
  const table = featureTable(cars.slice(0, 3));
  expect(distance(await outputsOf(await fit(table), table, 'prediction'), [18, 15, 18])).toBeLessThan(1e-6);
});

it.each(['normal', 'l-bfgs'])('lets a strong lasso set coefficients to exactly zero, with %s', async (solver) => {
  const model = await fit(carTable, { solver, regParam: 100, elasticNetParam: 1 });
  expect(model.coefficients).toEqual([0, 0, 0, 0, 0]);
  expect(model.intercept).toBeCloseTo(cars.reduce((sum, { mpg }) => sum + mpg, 0) / cars.length, 10);
});

it('fits a constant label with the intercept alone', async () => {
  const model = await fit(carTable.withColumn('mpg', 0.1), { regParam: 0.1 });
  expect(distance([model.intercept, model.coefficients], [0.1, 0, 0, 0, 0, 0])).toBeLessThan(1e-12);
});

it('predicts zero with neither an intercept nor a feature that varies', async () => {
  const table = featureTable([{ x: [0], mpg: 3 }]);
  expect(await outputsOf(await fit(table, { fitIntercept: false }), table, 'prediction')).toEqual([0]);
});

it.each([1e-200, 1e200])('scales with a label times %d', async (factor) => {
  const scaled = await fit(carTable.withColumn('mpg', sql`mpg * ${factor}`));
  expect(
    distance(
      scaled.coefficients.map((value) => value / factor),
      (await fit(carTable)).coefficients,
    ),
  ).toBeLessThan(1e-9);
});

it('counts a weight as that many copies of its row', async () => {
  const copies = cars.flatMap((car) => Array(car.weight / 0.75).fill(car));
  const [weighted, repeated] = [await fit(carTable, { weightCol: 'weight' }), await fit(featureTable(copies))];
  expect(distance(weighted.coefficients, repeated.coefficients)).toBeLessThan(1e-9);
});

it('predicts the same after saving and loading', async () => {
  const model = await fit(carTable);
  const loaded = await decodeModel(encodeModel(model));
  expect(await outputsOf(loaded, carTable, 'prediction')).toEqual(await outputsOf(model, carTable, 'prediction'));
});
