import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { checkMetricNames, computeMetrics, higherIsBetter } from '../../../src/ml/metrics/compute-metrics.ts';
import { rocCurve } from '../../../src/ml/metrics/curves.ts';
import {
  BinaryClassificationEvaluator,
  MulticlassClassificationEvaluator,
  RegressionEvaluator,
} from '../../../src/ml/metrics/evaluators.ts';
import { descendingOrder } from '../../../src/ml/metrics/ranking.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { denseVector } from '../../../src/table/vector.ts';

const classification = { task: 'classification', labelCol: 'label', probabilityCol: 'probability' } as const;
const regression = { task: 'regression', labelCol: 'label' } as const;

function tableOf(columns: Record<string, unknown[]>) {
  const entries = Object.entries(columns);
  return Table.fromRows(
    columns.label.map((_, row) => Object.fromEntries(entries.map(([name, list]) => [name, list[row]]))),
  );
}

function near(values: Record<string, number>) {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, 12)]));
}

/** Two rows, of classes 0 and 1, from a model that knows three. */
const twoOfThree = tableOf({ label: [0, 1], prediction: [0, 0] }).withColumns([
  {
    name: 'probability',
    value: denseVector([sql`0.6 - label / 10`, sql`0.3 + label / 10`, sql`0.1`]),
    meta: { vector: { layout: 'dense', size: 3 } },
  },
]);

describe('classification', () => {
  const counted = tableOf({ label: [1, 0, 0, 1], prediction: [1, 0, 1, 0], rows: [100, 50, 10, 5] });

  it('gives the rates of TP 100, TN 50, FP 10 and FN 5', async () => {
    const expected = {
      accuracy: 150 / 165,
      errorRate: 15 / 165,
      recall: 100 / 105,
      specificity: 50 / 60,
      falsePositiveRate: 10 / 60,
      precision: 100 / 110,
      prevalence: 105 / 165,
      nullErrorRate: 60 / 165,
      f1: 200 / 215,
    };
    const options = { ...classification, weightCol: 'rows' };
    expect(await computeMetrics(counted, Object.keys(expected), options)).toEqual(near(expected));
    expect(await computeMetrics(counted, ['recall'], { ...options, positiveIndex: 0 })).toEqual({ recall: 50 / 60 });
  });

  it("takes the multiclass evaluator's f1 as the weighted average, even of two classes", async () => {
    const f1 = await new MulticlassClassificationEvaluator({ weightCol: 'rows' }).evaluate(counted);
    expect(f1).toBeCloseTo((105 * (200 / 215) + 60 * (100 / 115)) / 165, 12);
  });

  it('keeps the classes of the model when the rows lack one', async () => {
    expect(await computeMetrics(twoOfThree, ['f1'], classification)).toEqual(near({ f1: 1 / 3 }));
    const expected = { logLoss: -Math.log(0.6 * 0.4) / 2, macroAuc: 1 };
    expect(await computeMetrics(twoOfThree, Object.keys(expected), classification)).toEqual(near(expected));
  });

  it('gives as AUC the chance that a positive row outranks a negative one, with ties as half', async () => {
    const row = fc.record({ label: fc.boolean(), probability: fc.integer({ min: -3, max: 3 }), weight: fc.nat(3) });
    const property = fc.asyncProperty(fc.array(row, { minLength: 8, maxLength: 30 }), async (rows) => {
      const pairs = rows.filter((a) => a.label).flatMap((a) => rows.filter((b) => !b.label).map((b) => [a, b]));
      const total = (term) => pairs.reduce((sum, [a, b]) => sum + a.weight * b.weight * term(a, b), 0);
      fc.pre(total(() => 1) > 0);
      const wins = total((a, b) => (1 + Math.sign(a.probability - b.probability)) / 2);
      const { auc } = await computeMetrics(Table.fromRows(rows), ['auc'], { ...classification, weightCol: 'weight' });
      expect(auc).toBeCloseTo(wins / total(() => 1), 12);
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it('ranks any numbers as a comparison does', () => {
    const property = fc.property(fc.float64Array({ noNaN: true, maxLength: 50 }), (values) => {
      expect(Array.from(descendingOrder(values), (at) => values[at])).toEqual([...values.toSorted().reverse()]);
    });
    fc.assert(property, { seed: 1 });
  });

  it('thins a curve, and keeps its ends', async () => {
    const table = Table.fromSql(sql`SELECT id % 3 = 0 AS label, id / 5000 AS probability FROM range(5000) ids(id)`);
    const points = await rocCurve(table, { maxPoints: 50 });
    expect(points).toHaveLength(50);
    expect(points[0]).toEqual({ threshold: Infinity, falsePositiveRate: 0, truePositiveRate: 0 });
    expect(points.at(-1)).toEqual({ threshold: 0, falsePositiveRate: 1, truePositiveRate: 1 });
  });
});

describe('an undefined metric', () => {
  const oneClass = tableOf({ label: [1, 1], prediction: [0, 0], probability: [0.2, 0.4] });

  it.each([
    ['auc', oneClass, classification, 'rows both of the class and of another'],
    ['prAuc', oneClass, classification, 'rows both of the class and of another'],
    ['precision', oneClass, classification, 'no row is predicted'],
    ['accuracy', oneClass.limit(0), classification, 'there are no rows'],
    ['rmse', oneClass.limit(0), regression, 'there are no rows'],
    ['mape', tableOf({ label: [0, 1], prediction: [1, 1] }), regression, 'a label is 0'],
    ['r2', tableOf({ label: [0.1, 0.1, 0.1], prediction: [1, 2, 3] }), regression, 'all labels are equal'],
  ])('is NaN with a warning: %s', async (name, table, options, reason) => {
    const { result, warnings } = await collectWarnings(() => computeMetrics(table, [name], options));
    expect(result).toEqual({ [name]: Number.NaN });
    expect(warnings).toEqual([{ code: 'undefinedMetric', message: expect.stringContaining(reason) }]);
  });

  it('counts as 0 in an average over classes, with a warning', async () => {
    const { result, warnings } = await collectWarnings(() =>
      computeMetrics(twoOfThree, ['macroPrecision'], classification),
    );
    expect(result).toEqual({ macroPrecision: 0.25 });
    expect(warnings[0].message).toContain('the precision of class 1 counts as 0');
  });
});

describe('bad input', () => {
  it.each([
    [{ label: [1, null] }, '"label" must hold a finite number, but does not in 1 of 2 rows'],
    [{ label: [1, 0.5] }, '"label" must hold a class index from 0 to 1'],
    [{ label: [1, 2] }, 'where one value is 2'],
    [{ label: ['yes', 'no'] }, 'StringIndexer'],
    [{ prediction: [1, Number.NaN] }, '"prediction" must hold'],
    [{ probability: [0.5, 1.5] }, '"probability" must hold probabilities'],
    [{ probability: [[0.5, 0.5], [1]] }, 'null or NaN'],
    [{ weight: [1, -1] }, 'weight of 0 or more'],
  ])('is refused: %j', async (change, message) => {
    const table = tableOf({ label: [1, 0], prediction: [1, 0], probability: [0.5, 0.5], weight: [1, 1], ...change });
    const options = { ...classification, weightCol: 'weight' };
    await expect(computeMetrics(table, ['accuracy', 'logLoss'], options)).rejects.toThrow(message);
  });

  it('names the metric that was meant, or the task that it belongs to', () => {
    expect(() => checkMetricNames(['log_loss'])).toThrow('Did you mean "logLoss"?');
    expect(() => checkMetricNames(['auc'], 'regression')).toThrow('"auc" is a metric for classification');
    expect(() => new RegressionEvaluator({ metricName: 'rsme' })).toThrow('Did you mean "rmse"?');
  });

  it('sends three classes to the multiclass evaluator', async () => {
    const evaluator = new BinaryClassificationEvaluator({ rawPredictionCol: 'probability' });
    await expect(evaluator.evaluate(twoOfThree)).rejects.toThrow('scores 3 classes');
  });
});

it('knows which way each metric improves', () => {
  expect(['auc', 'r2', 'macroF1'].map(higherIsBetter)).toEqual([true, true, true]);
  expect(['logLoss', 'rmse', 'weightedFalsePositiveRate'].map(higherIsBetter)).toEqual([false, false, false]);
  expect(new RegressionEvaluator().isLargerBetter()).toBe(false);
});

it("explains an evaluator's params", () => {
  expect(new RegressionEvaluator({ labelCol: 'y' }).explainParams()).toContain('default: "label"; current: "y"');
});
