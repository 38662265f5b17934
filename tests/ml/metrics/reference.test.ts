import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { computeMetrics } from '../../../src/ml/metrics/compute-metrics.ts';
import { confusionMatrix } from '../../../src/ml/metrics/confusion-matrix.ts';
import { prCurve, rocCurve } from '../../../src/ml/metrics/curves.ts';
import {
  BinaryClassificationEvaluator,
  MulticlassClassificationEvaluator,
  RegressionEvaluator,
} from '../../../src/ml/metrics/evaluators.ts';
import { Table } from '../../../src/table/table.ts';
import reference from '../reference/metrics.json' with { type: 'json' };

const penguins = JSON.parse(readFileSync('node_modules/vega-datasets/data/penguins.json', 'utf8'));

function tableOf(predict: (penguin, flipper: number) => object) {
  const measured = penguins.filter((penguin) => penguin['Body Mass (g)'] !== null);
  return Table.fromRows(
    measured.map((penguin) => ({
      weight: penguin['Beak Depth (mm)'] - 13,
      ...predict(penguin, penguin['Flipper Length (mm)']),
    })),
  );
}

// The predictions of scripts/reference/metrics.py.
const tables = {
  binary: tableOf(({ Sex }, flipper) => {
    const male = (flipper - 165) / 70;
    return { label: Sex === 'MALE', prediction: Number(male > 0.5), probability: [1 - male, male] };
  }),
  multiclass: tableOf(({ Species }, flipper) => {
    const closeness = [188, 197.5, 217].map((typical) => 1 / (1 + Math.abs(flipper - typical)));
    const total = closeness.reduce((sum, value) => sum + value);
    return {
      label: ['Adelie', 'Chinstrap', 'Gentoo'].indexOf(Species),
      prediction: closeness.indexOf(Math.max(...closeness)),
      probability: closeness.map((value) => value / total),
    };
  }),
  regression: tableOf((penguin, flipper) => ({ label: penguin['Body Mass (g)'], prediction: 50 * flipper - 5800 })),
};

const evaluators = {
  binary: new BinaryClassificationEvaluator({ rawPredictionCol: 'probability' }),
  multiclass: new MulticlassClassificationEvaluator({ metricLabel: 1, beta: 0.5 }),
  regression: new RegressionEvaluator(),
};

describe.each(reference.results)('$problem, weighted: $weighted', ({ problem, weighted, scikitLearn, spark }) => {
  const weightCol = weighted ? 'weight' : undefined;

  it('matches scikit-learn', async () => {
    const task = problem === 'regression' ? 'regression' : 'classification';
    const options = { task, labelCol: 'label', probabilityCol: 'probability', weightCol };
    const values = await computeMetrics(tables[problem], Object.keys(scikitLearn), options);
    for (const [name, expected] of Object.entries(scikitLearn)) expect(values[name], name).toBeCloseTo(expected, 6);
  });

  it("matches Spark's evaluator", async () => {
    for (const [metricName, expected] of Object.entries(spark)) {
      const value = await evaluators[problem].withParams({ metricName, weightCol }).evaluate(tables[problem]);
      expect(value, metricName).toBeCloseTo(expected, 6);
    }
  });
});

it("draws scikit-learn's curves, with weights and ties", async () => {
  const near = (points: number[][]) => points.map((point) => point.map((value) => expect.closeTo(value, 6)));
  const roc = await rocCurve(tables.binary, { weightCol: 'weight' });
  expect(roc.map((point) => [point.falsePositiveRate, point.truePositiveRate])).toEqual(near(reference.roc));
  const pr = await prCurve(tables.binary, { weightCol: 'weight' });
  expect(pr.slice(1).map((point) => [point.recall, point.precision])).toEqual(near(reference.pr));
});

it("counts scikit-learn's confusion matrix", async () => {
  expect((await confusionMatrix(tables.multiclass)).counts).toEqual(reference.confusion);
});
