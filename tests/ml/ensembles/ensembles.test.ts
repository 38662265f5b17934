import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sql, Table } from '../../../src/index.ts';
import { makeFolds } from '../../../src/ml/ensembles/folds.ts';
import * as ml from '../../../src/ml/index.ts';
import { assembler, runModel } from '../../support/model-run.ts';
import { NearestMean } from '../../support/predictors.ts';
import { stored } from '../../support/stored-table.ts';

const { trainRows, columns, cases } = JSON.parse(readFileSync('tests/ml/reference/ensembles.json', 'utf8'));
const rows = columns.a.map((_, id) => ({
  id,
  ...Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[id]])),
}));
const [train, test] = [rows.slice(0, trainRows), rows.slice(trainRows)].map((some) => Table.fromRows(some));
const query = (statement) => new ml.SQLTransformer({ statement });
const on = (inputs, estimator, ...first) => new ml.Pipeline({ stages: [...first, assembler(inputs), estimator] });

const closeTo = (numbers, digits) => numbers.flat().map((number) => expect.closeTo(number, digits));

function ensembleOf({ name, label, isWeighted }, ...first) {
  const linear = () => (label === 'amount' ? new ml.LinearRegression() : new ml.LogisticRegression({ tol: 1e-12 }));
  const estimators = { first: on(['a'], linear()), rest: on(['b', 'c'], linear(), ...first) };
  const params = { labelCol: label, weightCol: isWeighted ? 'w' : undefined };
  const [Voting, Stacking] =
    label === 'amount' ? [ml.VotingRegressor, ml.StackingRegressor] : [ml.VotingClassifier, ml.StackingClassifier];
  if (name === 'voting') return new Voting({ estimators, weights: [3, 1], ...params });
  const folds = { ...params, groupCol: 'fold', numFolds: 3 };
  if (name === 'stacking') return new Stacking({ estimators, ...folds });
  return new ml.CalibratedClassifier({ estimator: estimators.rest, method: name, ...folds });
}

async function predictionsOf(model, label) {
  const scored = await model.transform(test).orderBy('id').toRows();
  expect(scored).toMatchObject(rows.slice(trainRows));
  return scored.flatMap((row) => (label === 'amount' ? row.prediction : row.probability));
}

it.each(cases)("gives scikit-learn's $name for $label on the same folds (weighted: $isWeighted)", async (example) => {
  const model = await ensembleOf(example).fit(train);
  const loaded = await ml.decodeModel(ml.encodeModel(model));
  expect(await predictionsOf(loaded, example.label)).toEqual(closeTo(example.expected, 4));
});

describe('a member', () => {
  const stacks = cases.filter(({ name, isWeighted }) => name === 'stacking' && !isWeighted);

  it.each(stacks)('may reorder the rows and write over a column that another reads ($label)', async (example) => {
    const shuffle = query('SELECT * REPLACE (0 AS a) FROM __THIS__ ORDER BY c');
    const model = await ensembleOf(example, shuffle).fit(await stored(train));
    expect(await predictionsOf(model, example.label)).toEqual(closeTo(example.expected, 4));
    expect((await model.transform(test).schema()).filter(({ name }) => name.startsWith('#'))).toEqual([]);
  });

  it("may be the user's own, or an ensemble, with labels such as 1 and 2", async () => {
    const labelled = train.withColumn('label', sql`hit + 1`);
    const own = on(['a'], new NearestMean());
    const inner = new ml.VotingClassifier({ estimators: { one: own, two: on(['a'], new NearestMean()) } });
    const outer = await new ml.VotingClassifier({ estimators: { inner } }).fit(labelled);
    const [expected, found] = await Promise.all(
      [await own.fit(labelled), outer].map((model) =>
        model.transform(test).select('probability', 'prediction').toRows(),
      ),
    );
    expect(found.flatMap(Object.values).flat()).toEqual(closeTo(expected.flatMap(Object.values), 12));
  });

  it.each([
    [on(['a'], new ml.LinearRegression()), 'in the member "odd", it does regression'],
    [on(['a'], new ml.LogisticRegression({ labelCol: 'tier' })), 'it learns "tier", but the ensemble learns "hit"'],
    [on(['nope'], new ml.LogisticRegression()), 'unknown column "nope"'],
    [assembler(['a']), 'no stage gives "probability"'],
    [on(['a'], new ml.LogisticRegression(), query('SELECT * FROM __THIS__ WHERE a > 0')), 'must keep every row'],
    [on(['a'], new ml.LogisticRegression(), query('SELECT a, hit FROM __THIS__')), 'use SELECT *'],
    [
      on(
        ['a'],
        new ml.LogisticRegression(),
        new ml.StringIndexer({ inputCol: 'hit', outputCol: 'hit', stringOrderType: 'alphabetDesc' }),
      ),
      'Encode the label once, before the ensemble',
    ],
  ])('is refused by name where it does not fit (%#)', async (odd, message) => {
    await expect(new ml.StackingClassifier({ estimators: { odd }, labelCol: 'hit' }).fit(train)).rejects.toThrow(
      message,
    );
  });
});

describe('a final estimator that reads other columns too', () => {
  const some = rows.map(({ id, a, b, amount }) => ({ id, x: a, z: b, y: amount }));
  const stackOn = (inputs) => () => [
    new ml.StackingRegressor({
      estimators: { line: on(['x'], new ml.LinearRegression()) },
      finalEstimator: new ml.Pipeline({
        stages: [assembler(inputs, 'all'), new ml.LinearRegression({ featuresCol: 'all' })],
      }),
      labelCol: 'y',
      numFolds: 2,
    }),
  ];

  it('makes them inputs of the model, wherever they stand', async () => {
    const model = await stackOn(['z', 'features'])()[0].fit(Table.fromRows(some));
    expect(model.describePredictor().inputs(['x', 'z', 'y'])).toEqual(['x', 'z']);
  });

  it('may not read the label', async () => {
    await expect(runModel(some, stackOn(['features', 'y']))).rejects.toThrow(/label/);
  });
});

it('leaves out the folds of a time in which only one class had occurred', async () => {
  const table = Table.fromRows([0, 1, 2, 3, 4, 5, 6, 7].map((day) => ({ day })));
  const labelled = { count: 8, classes: Float64Array.of(0, 0, 0, 1, 0, 1, 0, 1) };
  const { list } = await makeFolds(table, labelled, { timeCol: 'day', numFolds: 3, seed: 0 });
  expect(list.flatMap(({ heldOut }) => [...heldOut])).toEqual([4, 5, 6, 7]);
});

it("takes a member's params from a ParamMap", async () => {
  const line = new ml.LinearRegression();
  const voting = new ml.VotingRegressor({ estimators: { line: on(['a'], line) }, labelCol: 'amount' });
  const { members } = await voting.fit(train, new ml.ParamMap().put(line, { fitIntercept: false }));
  expect(members[0].models[0].stages[1].intercept).toBe(0);
});

it('gives no weight to a member that only remembers its training rows', async () => {
  const noisy = train.withColumn('noise', sql`(hash(id) % 1000)::DOUBLE`);
  const memory = on(
    ['noise'],
    new ml.LightGBMRegressor({ minDataInLeaf: 1, numLeaves: 200, numIterations: 20, learningRate: 1 }),
  );
  const stack = new ml.StackingRegressor({
    estimators: { memory, line: on(['a', 'b', 'c'], new ml.LinearRegression()) },
    labelCol: 'amount',
  });
  const [remembered, line] = (await stack.fit(noisy)).members;
  expect(Math.abs(remembered.weight)).toBeLessThan(0.2);
  expect(line.weight).toBeGreaterThan(0.8);
  expect(line.loss).toBeLessThan(remembered.loss);
});

it('makes folds that keep groups whole, follow time and balance classes', async () => {
  const values = fc
    .array(fc.integer({ min: 0, max: 9 }), { minLength: 12, maxLength: 60 })
    .filter((all) => new Set(all).size > 1);
  await fc.assert(
    fc.asyncProperty(values, fc.integer({ min: 2, max: 6 }), async (all, numFolds) => {
      const table = Table.fromRows(all.map((value) => ({ value })));
      const foldsBy = async (params) =>
        (
          await makeFolds(
            table,
            { count: all.length, classes: Float64Array.from(all) },
            { numFolds, seed: 0, ...params },
          )
        ).list;
      const at = (positions) => Array.from(positions, (row) => all[row]);
      for (const { train, heldOut } of await foldsBy({ groupCol: 'value' })) {
        expect(at(heldOut).filter((group) => at(train).includes(group))).toEqual([]);
        expect(train.length + heldOut.length).toBe(all.length);
      }
      for (const { train, heldOut } of await foldsBy({ timeCol: 'value' }))
        expect(Math.max(...at(train))).toBeLessThan(Math.min(...at(heldOut)));
      const counts = (await foldsBy({})).map(({ heldOut }) => at(heldOut).filter((value) => value === all[0]).length);
      expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
    }),
    { seed: 21, numRuns: 20 },
  );
});
