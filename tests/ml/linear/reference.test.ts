import { describe, expect, it } from 'vitest';
import { LinearRegression } from '../../../src/ml/linear/linear-regression.ts';
import { LogisticRegression } from '../../../src/ml/linear/logistic-regression.ts';
import reference from '../reference/linear.json' with { type: 'json' };
import { cars, carTable, distance, featureTable } from './tables.ts';

const estimators = { LinearRegression, LogisticRegression };
const sparseTable = featureTable(cars, { layout: 'sparse' });

// In units of each feature's range, or the tiny coefficient of the weight in pounds could be anything.
const ranges = cars[0].x.map((_, j) => Math.max(...cars.map(({ x }) => x[j])) - Math.min(...cars.map(({ x }) => x[j])));
const overRanges = (matrix) => matrix.map((row) => row.map((value, j) => value * ranges[j]));

describe.each(reference.cases.map((entry) => [entry.estimator, entry.params, entry.peer, entry]))(
  '%s with %j matches %s',
  (estimator, params, _, { coefficients, intercepts, firstRow = {} }) => {
    async function check(table, more) {
      const model = await new estimators[estimator]({ ...params, ...more }).fit(table);
      expect(model.converged).toBe(true);
      const matrix = model.coefficientMatrix ?? [model.coefficients];
      expect(distance(overRanges(matrix), overRanges(coefficients))).toBeLessThan(1e-4);
      expect(distance(model.interceptVector ?? [model.intercept], intercepts)).toBeLessThan(1e-4);
      const [row] = await model.transform(table).limit(1).toRows();
      for (const [column, expected] of Object.entries(firstRow))
        expect(distance(row[column], expected)).toBeLessThan(1e-4);
    }

    it('by default', () => check(carTable, params.solver ? { tol: 1e-9 } : {}));

    // For a penalised linear regression, Spark's own two solvers differ.
    const hasOneAnswer = estimator === 'LogisticRegression' || !params.regParam;
    const lBfgs = hasOneAnswer ? { solver: 'l-bfgs' } : {};
    it('on sparse vectors', () => check(sparseTable, { ...lBfgs, tol: 1e-10, maxIter: 2000 }));
  },
);
