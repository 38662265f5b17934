import { afterEach, describe, expect, it, vi } from 'vitest';
import * as ml from '../../../src/ml/index.ts';
import { Booster } from '../../../src/ml/trees/lightgbm/booster.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { memorySnapshots } from '../../support/memory-snapshots.ts';
import { stored } from '../../support/stored-table.ts';
import { binary, boosters, regression } from './boosters.ts';
import { cars } from './cars.ts';

afterEach(() => vi.restoreAllMocks());

/** Expects the fit's own output to be that of its model, and tells whether the booster gave it. */
async function usesBooster(stage, table, context = {}) {
  const taking = vi.spyOn(Booster.prototype, 'takeTrainingScores');
  const { model, train } = await stage.fitTransform(table, context);
  const byId = (output) => output.orderBy('id').toRows();
  expect(await train.schema()).toEqual(await model.transform(table).schema());
  expect(await byId(train)).toEqual(await byId(model.transform(table)));
  return taking.mock.calls.length > 0;
}

describe("the training rows' predictions come from the booster, equal to the model's in every bit", () => {
  it.each(
    Object.entries({
      ...boosters,
      bagged: binary.withParams({ baggingFraction: 0.4, baggingFreq: 1 }),
      'no split at all': binary.withParams({ minDataInLeaf: 1000 }),
      regression,
    }),
  )('%s', async (_, stage) => {
    expect(await usesBooster(stage, (await stored(cars)).filter(sql`NOT held`))).toBe(true);
  });

  it('after a resumed fit', async () => {
    const snapshots = memorySnapshots();
    const table = await stored(cars);
    const onProgress = ({ done }) => {
      if (done === 5) throw new Error('crash');
    };
    await expect(binary.fitTransform(table, { snapshots, onProgress })).rejects.toThrow('crash');
    expect(await usesBooster(binary, table, { snapshots })).toBe(true);
  });

  it('over several row groups, and for some of the rows', async () => {
    const rows = Table.fromSql(sql`SELECT range AS id, hash(range) % 97 AS x, x % 5 AS tons FROM range(260000)`);
    const table = new ml.VectorAssembler({ inputCols: ['x'] }).transform(await stored(rows));
    const taking = vi.spyOn(Booster.prototype, 'takeTrainingScores');
    const { model, train } = await regression.fitTransform(table);
    const some = (output) => output.filter(sql`id % 1009 = 7`).orderBy('id').toRows();
    expect(taking).toHaveBeenCalled();
    expect(await some(train)).toEqual(await some(model.transform(table)));
  });
});

describe('they come from the trees where the booster has other scores', () => {
  it.each(
    Object.entries({
      'a forest': new ml.RandomForestRegressor({ labelCol: 'tons' }),
      dart: binary.withParams({ boostingType: 'dart' }),
      'marked validation rows': binary.withParams({ validationIndicatorCol: 'held' }),
    }),
  )('%s', async (_, stage) => {
    expect(await usesBooster(stage, await stored(cars))).toBe(false);
  });

  it('after early stopping', async () => {
    const table = await stored(cars);
    const stage = binary.withParams({ numIterations: 100, learningRate: 0.5, earlyStoppingRound: 6 });
    expect(await usesBooster(stage, table.filter(sql`NOT held`), { validation: table.filter(sql`held`) })).toBe(false);
  });

  it('for rows whose order may change', async () => {
    const table = await stored(cars);
    expect(await usesBooster(binary, table.join(table.select('id'), 'id'))).toBe(false);
  });
});
