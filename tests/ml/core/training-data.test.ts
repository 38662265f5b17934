import { describe, expect, it } from 'vitest';
import { readTrainingData } from '../../../src/ml/core/training-data.ts';
import * as ml from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { valuesOf, warningsOf } from '../fitted-output.ts';

const columns = { featuresCol: 'features', labelCol: 'label', weightCol: 'weight' };
const row = { features: [1, 2], label: 1, weight: 1 };

describe('readTrainingData', () => {
  it('lays features out by column, with NaN for what is missing', async () => {
    const table = Table.fromRows([row, { ...row, features: [null, 4] }, { ...row, features: null }]);
    const { features } = await readTrainingData(table, columns);
    expect([...features.values]).toEqual([1, Number.NaN, Number.NaN, 2, 4, Number.NaN]);
  });

  it('joins the sparse rows of many chunks', async () => {
    const table = Table.fromSql(sql`SELECT i % 3 AS kind, i AS label, 1 AS weight FROM range(5000) r(i)`);
    const model = await new ml.OneHotEncoder({ inputCol: 'kind', outputCol: 'features' }).fit(table);
    const { features, labels } = await readTrainingData(model.transform(table), columns);
    expect([...features.indices]).toEqual([...labels].map((label) => label % 3));
    expect([...features.offsets]).toEqual([...labels, 5000]);
  });

  it.each([
    [{ features: [1, 2, 3] }, 'every list in "features" must have 2 numbers, but one has 3'],
    [{ label: null }, 'the label "label" is null, NaN or infinite in 1 of 2 rows'],
    [{ weight: -1 }, 'must be finite and not negative, but one is -1'],
  ])('refuses %j', async (change, message) => {
    await expect(readTrainingData(Table.fromRows([row, { ...row, ...change }]), columns)).rejects.toThrow(message);
  });
});

describe('a model', () => {
  const fitOn = (inputCols, rows, predictor = new ml.LinearRegression()) =>
    new ml.Pipeline({ stages: [new ml.VectorAssembler({ inputCols }), predictor] }).fit(Table.fromRows(rows));

  it.each([
    ['a', 'b'],
    ['2024', '10'],
    ['a.b', 'a_b'],
    ['年齢', 'size [m,cm]'],
  ])('matches the features %s and %s by name', async (a, b) => {
    const rows = [0, 1, 2, 3, 4].map((x) => ({ [a]: x, [b]: x * x, label: 2 * x - x * x }));
    const model = await fitOn([a, b], rows);
    const shuffled = Table.fromSql(sql`SELECT 1 AS ${sql.id(b)}, 5 AS extra, 10 AS ${sql.id(a)}`);
    expect((await valuesOf(model.transform(shuffled), 'prediction'))[0]).toBeCloseTo(19, 6);
    expect(model.stages[1].featureNames).toEqual([a, b]);
    await expect(model.transform(shuffled.drop(b)).toRows()).rejects.toThrow(`unknown column "${b}"`);
  });

  it('refuses a vector whose features stand in another order', async () => {
    const rows = [0, 1, 2, 3].map((a) => ({ a, b: a * a, label: a }));
    const swapped = new ml.VectorAssembler({ inputCols: ['b', 'a'] }).transform(Table.fromRows(rows));
    await expect((await fitOn(['a', 'b'], rows)).stages[1].transform(swapped).toRows()).rejects.toThrow(
      'feature 0 of "features" was "a" in the fit, but is "b"',
    );
  });

  it('refuses a vector of another size, even one that has lost its names', async () => {
    const rows = [0, 1, 2, 3].map((a) => ({ a, b: a * a, label: a }));
    const short = new ml.VectorAssembler({ inputCols: ['a'], outputCol: 'v' }).transform(Table.fromRows(rows));
    const output = (await fitOn(['a', 'b'], rows)).stages[1].transform(short.select({ features: sql`v` }));
    await expect(output.toRows()).rejects.toThrow('had 2 features in the fit, but has 1');
  });

  it('refuses a class label that is a fraction', async () => {
    const fit = fitOn(['a'], [{ a: 1, label: 0.5 }], new ml.LogisticRegression());
    await expect(fit).rejects.toThrow('must be a class index');
  });

  const steps = Array.from({ length: 12 }, (_, index) => ({ x: index + 1, label: index >= 6 }));

  it('warns of the leaf size where twelve rows are too few for a tree', async () => {
    const warnings = await warningsOf(() => fitOn(['x'], steps, new ml.LightGBMClassifier()));
    expect(warnings).toEqual([expect.stringContaining('minDataInLeaf')]);
  });

  it("learns a step from twelve rows with Spark's tree defaults", async () => {
    const model = await fitOn(['x'], steps, new ml.GBTClassifier());
    const predictions = await valuesOf(model.transform(Table.fromRows(steps)), 'prediction');
    expect(predictions).toEqual(steps.map(({ label }) => Number(label)));
  });
});
