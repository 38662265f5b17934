import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { decodeModel, encodeModel, LogisticRegression } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { CAR_FEATURES, cars, carsWith, carTable, distance, featureTable, outputsOf } from './tables.ts';

const fit = (table, params = {}) => new LogisticRegression({ labelCol: 'thrifty', ...params }).fit(table);

async function fitAndWarn(table, params) {
  const { result, warnings } = await collectWarnings(() => fit(table, params));
  return { model: result, codes: warnings.map(({ code }) => code), message: warnings[0]?.message };
}

// One in four is positive where x is 0, and three in four where it is 1.
const odds = [0, 0, 0, 1, 0, 1, 1, 1].map((thrifty, index) => ({ x: [Number(index > 3)], thrifty }));

describe('a binomial model', () => {
  it('finds the log odds, without a warning', async () => {
    const { model, codes } = await fitAndWarn(featureTable(odds));
    expect(distance([model.intercept, model.coefficients], [-Math.log(3), Math.log(9)])).toBeLessThan(1e-9);
    expect(codes).toEqual([]);
  });

  it('takes lists of numbers and boolean labels', async () => {
    const model = await fit(Table.fromRows(odds.map(({ x, thrifty }) => ({ features: x, thrifty: thrifty === 1 }))));
    expect(model.classes).toEqual(['false', 'true']);
    expect(model.coefficients[0]).toBeCloseTo(Math.log(9), 8);
  });

  it.each([
    [0.2, [1, 1]],
    [0.5, [0, 1]],
    [0.8, [0, 0]],
  ])('predicts by the threshold %d', async (threshold, expected) => {
    const model = await fit(featureTable(odds), { threshold });
    expect(await outputsOf(model, featureTable([{ x: [0] }, { x: [1] }]), 'prediction')).toEqual(expected);
  });

  it('gives standardised coefficients as importances', async () => {
    const model = await fit(
      featureTable(
        odds.map((row) => ({ ...row, x: [-10 * row.x[0]] })),
        { names: ['a'] },
      ),
    );
    const expected = Math.log(9) * Math.sqrt(2 / 7);
    expect(model.importances()).toEqual([{ name: 'a', importance: expect.closeTo(expected, 8) }]);
    expect(model.importances('signed')[0].importance).toBeCloseTo(-expected, 8);
    expect(() => model.importances('gain')).toThrow('unknown importance type');
  });
});

describe('a multinomial model', () => {
  it('predicts the same after saving and loading', async () => {
    const model = await fit(carTable, { labelCol: 'origin' });
    expect(await outputsOf(await decodeModel(encodeModel(model)), carTable)).toEqual(await outputsOf(model, carTable));
  });

  it('keeps a column for a class without rows, and fits the others as without it', async () => {
    const { model } = await new LogisticRegression({ labelCol: 'thrifty' }).fitTransform(featureTable(odds), {
      numClasses: 3,
    });
    expect(distance((await outputsOf(model, featureTable(odds)))[0], [0.75, 0.25, 0])).toBeLessThan(1e-5);
  });

  it('points from the binomial names to its own', async () => {
    const model = await fit(carTable, { labelCol: 'origin' });
    expect(() => model.coefficients).toThrow('Read coefficientMatrix');
    await expect(fit(carTable, { labelCol: 'origin', family: 'binomial' })).rejects.toThrow('"origin" has 3');
  });
});

describe.each([
  ['newton', 'dense'],
  ['newton', 'sparse'],
  ['l-bfgs', 'dense'],
])('awkward data for %s on %s vectors', (solver, layout) => {
  const params = { solver, tol: 1e-9, maxIter: 500 };

  it.each([
    ['a constant column', (x) => [1e308, ...x, 0]],
    ['a column of rounding errors', (x, index) => [...x, index % 2 ? 0.3 : 0.1 + 0.2]],
    ['collinear columns', (x) => [...x, x[0], x[1] - 2 * x[2]]],
    ['very large and very small values', (x) => x.map((value, j) => value * (j % 2 ? 1e200 : 1e-200))],
    ['a large offset', (x) => x.map((value) => value + 1e9)],
  ])('predicts the same with %s', async (_, change) => {
    const table = carsWith(change, { layout });
    const { model, codes } = await fitAndWarn(table, params);
    expect(codes).toEqual([]);
    expect(distance(await outputsOf(model, table), await outputsOf(await fit(carTable), carTable))).toBeLessThan(1e-5);
  });

  it('warns of separable classes, and still tells them apart', async () => {
    const table = featureTable(
      [0, 1, 2, 3, 4, 5].map((x) => ({ x: [x], thrifty: Number(x > 2) })),
      { layout },
    );
    const { model, codes } = await fitAndWarn(table, { solver });
    expect(codes).toEqual(['separableClasses']);
    expect(await outputsOf(model, table, 'prediction')).toEqual([0, 0, 0, 1, 1, 1]);
  });

  it('fits one row, and warns of its single class', async () => {
    const table = featureTable([{ x: [2, 0], thrifty: 1 }], { layout });
    const { model, codes } = await fitAndWarn(table, { solver });
    expect(codes).toEqual(['singleClass']);
    expect(distance(await outputsOf(model, table), [0, 1])).toBeLessThan(1e-9);
  });

  it.each([null, Number.NaN, Number.POSITIVE_INFINITY])('names the feature that holds %s', async (bad) => {
    const table = carsWith((x, index) => (index === 4 ? x.with(2, bad) : x), { layout, names: CAR_FEATURES });
    const message = /null, NaN or infinity in "Horsepower"\. .*Imputer/;
    await expect(fit(table, { solver, weightCol: 'weight' })).rejects.toThrow(message);
    await expect(outputsOf(await fit(carTable), table)).rejects.toThrow(message);
  });

  it('says when it did not converge', async () => {
    const { model, message } = await fitAndWarn(
      carsWith((x) => x, { layout }),
      { solver, maxIter: 2 },
    );
    expect(model.converged).toBe(false);
    expect(model.learningCurve.train).toHaveLength(3);
    expect(message).toContain('did not converge: it stopped at maxIter, after 2 iterations');
  });
});

it('warns that a constant cannot stand in for the intercept', async () => {
  const { message } = await fitAndWarn(
    carsWith((x) => [...x, 1]),
    { fitIntercept: false },
  );
  expect(message).toContain('"features[5]" cannot stand in');
});

it('fits mostly empty columns as it does their dense form', async () => {
  const oneHot = (x) => [x[3], ...[3, 4, 5, 6, 7, 8].map((cylinders) => Number(x[0] === cylinders))];
  const params = { labelCol: 'origin', regParam: 0.01, elasticNetParam: 0.5, weightCol: 'weight' };
  const [dense, sparse] = await Promise.all(
    ['dense', 'sparse'].map((layout) => fit(carsWith(oneHot, { layout }), params)),
  );
  expect(distance(sparse.coefficientMatrix, dense.coefficientMatrix)).toBeLessThan(1e-6);
  expect(distance(sparse.interceptVector, dense.interceptVector)).toBeLessThan(1e-6);
});

it('does not depend on the order of the rows', async () => {
  const reversed = await fit(featureTable(cars.toReversed()));
  expect(distance(reversed.coefficients, (await fit(carTable)).coefficients)).toBeLessThan(1e-10);
});

describe('gradient descent', () => {
  const solver = 'gradient-descent';

  it.each(['dense', 'sparse'])('reaches the log odds on %s vectors', async (layout) => {
    const { model, codes } = await fitAndWarn(featureTable(odds, { layout }), { solver });
    expect(distance([model.intercept, model.coefficients], [-Math.log(3), Math.log(9)])).toBeLessThan(1e-4);
    expect(codes).toEqual([]);
  });

  it('takes steps of stepSize times the mean gradient, and warns that one is too few', async () => {
    const { model, codes } = await fitAndWarn(featureTable(odds), { solver, maxIter: 1, stepSize: 0.1 });
    // The standardised x is ±1, so the slope at zero is 1/4, and a unit of x is two deviations.
    expect(model.coefficients[0]).toBeCloseTo(0.1 * 0.25 * 2, 12);
    expect(codes).toEqual(['notConverged']);
  });

  it('fits each of several classes against the rest', async () => {
    const table = featureTable([0, 0, 1, 2, 0, 1, 2, 2].map((thrifty, index) => ({ x: [Number(index > 3)], thrifty })));
    const probabilities = await outputsOf(await fit(table, { solver }), table.filter(sql`x[1] = 1`).limit(1));
    expect(distance(probabilities, [0.25, 0.25, 0.5])).toBeLessThan(1e-4);
  });

  it.each([
    [{ solver, regParam: 0.1 }, 'has no regParam'],
    [{ solver, weightCol: 'w' }, 'has no weightCol'],
    [{ solver, family: 'multinomial' }, 'has no multinomial family'],
    [{ stepSize: 1 }, 'stepSize is for'],
  ])('refuses %j', (params, message) => expect(() => new LogisticRegression(params)).toThrow(message));
});
