import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { sql, Table } from '../../../src/index.ts';
import { greedyWeights } from '../../../src/ml/ensembles/auto/greedy-weights.ts';
import * as ml from '../../../src/ml/index.ts';
import { seededRandom } from '../../../src/values/random.ts';

const inputCols = ['size', 'kind', 'flag', 'when', 'note', 'code', 'same', 'empty'];

/** The label is 2 × size, with 3 more for the kind "b", 4 more on Sundays and 5 more where the note says "prize". */
function shop(count, seed) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const rows = Array.from({ length: count }, (_, id) => {
    const [size, kind, day, isSpam] = [random() * 4, ['a', 'b', null][below(3)], below(700), below(3) === 0];
    const when = new Date(Date.UTC(2023, 0, 1 + day));
    const note = `see w${below(500)} at site${below(500)}.${isSpam ? 'prize' : 'com'} now`;
    const y = 2 * size + 3 * Number(kind === 'b') + 4 * Number(day % 7 === 0) + 5 * Number(isSpam);
    return { id, size, kind, flag: below(2) === 0, when, note, code: `c${below(1000)}`, same: 1, y };
  });
  return Table.fromRows(rows).withColumn('empty', sql`NULL::DOUBLE`);
}

const rowsOf = (model, table) => model.transform(table).orderBy('id').toRows();
const numbers = (count, row) => Table.fromRows(Array.from({ length: count }, (_, id) => ({ id, ...row(id) })));

it('learns from raw numbers, categories, dates and texts, and ranks those columns', async () => {
  const auto = new ml.AutoRegressor({ inputCols, labelCol: 'y', numFolds: 2 });
  const { result: model, warnings } = await collectWarnings(() => auto.fit(shop(400, 1)));
  expect(warnings).toEqual([]);
  const rows = await rowsOf(await ml.decodeModel(ml.encodeModel(model)), shop(100, 2));
  // The least of the four effects has a deviation of 1.4.
  expect(Math.hypot(...rows.map(({ y, prediction }) => y - prediction)) / 10).toBeLessThan(0.7);
  const ranked = model
    .describePredictor()
    .importances('gain')
    .features.toSorted((a, b) => b.importance - a.importance);
  expect(ranked.map(({ name }) => name).sort()).toEqual(inputCols.toSorted());
  expect(
    ranked
      .slice(0, 4)
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['kind', 'note', 'size', 'when']);

  const odd = shop(3, 3)
    .withColumn('kind', 'new')
    .withColumn('size', sql`CASE id WHEN 1 THEN 1e300 WHEN 2 THEN '-inf'::DOUBLE END`);
  for (const { prediction } of await rowsOf(model, odd)) expect(Math.abs(prediction - 10)).toBeLessThan(15);
  expect((await collectWarnings(() => model.audit(odd))).warnings).toMatchObject([{ code: 'unseenCategories' }]);
});

it.each([2, 3])("gives the weighted mean of its members' raw scores, for %i classes", async (count) => {
  const table = numbers(90, (id) => ({ x: (id % count) + Math.sin(id), label: 1 + (id % count) }));
  const model = await new ml.AutoClassifier({ inputCols: ['x'], numFolds: 2 }).fit(table);
  const first = table.filter(sql`id = 0`);
  const mean = new Array(count).fill(0);
  for (const { weight, models } of model.members) {
    for (const member of models) {
      const [row] = await rowsOf(member, model.state.prepare.transform(first));
      for (const at of mean.keys()) mean[at] += (weight / models.length) * row['#score'][at];
    }
  }
  const [{ rawPrediction, probability, prediction }] = await rowsOf(model, first);
  expect(rawPrediction).toEqual(mean.map((score) => expect.closeTo(score, 10)));
  const odds = count === 2 ? [1, Math.exp(mean[1])] : mean.map(Math.exp);
  expect(probability[1]).toBeCloseTo(odds[1] / odds.reduce((a, b) => a + b), 10);
  expect(prediction).toBe(1);
});

it("goes by the rows' weights, whatever their unit and the label's", async () => {
  const table = numbers(120, (id) => ({ x: id % 3, label: 1e6 * (id % 3) + 4e6 * (id % 2), w: id % 2 ? 3e-9 : 1e-9 }));
  const model = await new ml.AutoRegressor({ inputCols: ['x'], weightCol: 'w', numFolds: 2 }).fit(table);
  for (const { x, prediction } of (await rowsOf(model, table)).slice(0, 3))
    expect(Math.abs(prediction / 1e6 - (x + 3))).toBeLessThan(0.5);
});

it('is repeatable from its seed, on a tiny table with a class of one row', async () => {
  const table = numbers(12, (id) => ({ x: id, label: id === 11 ? 2 : Number(id > 5) }));
  const fit = (seed) => new ml.AutoClassifier({ inputCols: ['x'], numFolds: 3, seed }).fit(table);
  const [first, again, other] = [
    await rowsOf(await fit(1), table),
    await rowsOf(await fit(1), table),
    await rowsOf(await fit(2), table),
  ];
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
  expect([first[0].prediction, first[8].prediction]).toEqual([0, 1]);
});

it('predicts a class that only one group has', async () => {
  const table = numbers(90, (id) => ({ x: id < 30 ? 2 : id % 2, group: Math.floor(id / 30) })).withColumn(
    'label',
    sql`x`,
  );
  const model = await new ml.AutoClassifier({ inputCols: ['x'], groupCol: 'group' }).fit(table);
  expect((await rowsOf(model, table))[0].probability[2]).toBeGreaterThan(0.9);
});

it('fits fewer members and folds on a large table, and says so', async () => {
  const auto = new ml.AutoRegressor({ inputCols: ['x'] });
  const table = numbers(60, (id) => ({ x: id, label: id }));
  const { result, warnings } = await collectWarnings(() => auto.fitTransform(table, { plannedRows: 2_000_000 }));
  expect(result.model.members.map(({ models }) => models.length)).toEqual([3]);
  expect(warnings).toContainEqual({ code: 'fewerMembers', message: expect.stringContaining('1 member on 3 folds') });
});

it('weighs members so that their errors cancel', () => {
  const outputs = [1, -3, 10].map((error) => [Float64Array.of(error, -error)]);
  expect(greedyWeights({ outputs, labels: new Float64Array(2) }, 'identity')).toEqual([0.75, 0.25, 0]);
});

describe('refuses', () => {
  it.each([
    [{ inputCols: ['size', 'y'] }, 'the label "y" cannot be an input'],
    [{ inputCols: ['size'], categoricalCols: ['kind'] }, 'Add it to inputCols'],
    [{ inputCols: ['size'], textCols: ['size'] }, '"size" is in textCols, but is DOUBLE'],
    [{ inputCols: ['sise'] }, 'Did you mean "size"?'],
  ])('%j', async (params, message) => {
    const fit = async () => new ml.AutoRegressor({ labelCol: 'y', ...params }).fit(shop(9, 1));
    await expect(fit()).rejects.toThrow(message);
  });
});
