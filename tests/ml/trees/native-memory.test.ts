import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { LightGBMClassifier } from '../../../src/ml/index.ts';
import { take } from '../../../src/ml/memory/shelf.ts';
import { loadCApi } from '../../../src/ml/trees/lightgbm/c-api.ts';
import { keepRows } from '../../../src/ml/trees/training/warm-rows.ts';
import { sql } from '../../../src/table/sql.ts';
import { cars } from './cars.ts';

const api = await loadCApi();
const stage = new LightGBMClassifier({ labelCol: 'late', numIterations: 5, earlyStoppingRound: 5 });
const train = cars.filter(sql`NOT held`);
const validation = cars.filter(sql`held`);

/** The calls that did not throw. */
const calls = (name) => api[name].mock.results.filter(({ type }) => type === 'return').length;

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  for (const name of ['DatasetCreateFromMat', 'DatasetFree', 'BoosterCreate', 'BoosterFree']) vi.spyOn(api, name);
});

afterEach(() => {
  vi.runAllTimers();
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('native memory is freed', () => {
  const counts = () => ['DatasetCreateFromMat', 'DatasetFree', 'BoosterCreate', 'BoosterFree'].map(calls);

  it('after a fit', async () => {
    await stage.fitTransform(train, { validation });
    expect(counts()).toEqual([2, 2, 1, 1]);
  });

  it('when onProgress stops the fit, whose error comes through', async () => {
    const pruned = new Error('pruned');
    const onProgress = () => {
      throw pruned;
    };
    await expect(stage.fitTransform(train, { validation, onProgress })).rejects.toBe(pruned);
    expect(counts()).toEqual([2, 2, 1, 1]);
  });

  it('when the validation rows are refused', async () => {
    const unlabelled = validation.withColumn('late', sql`NULL::BOOLEAN`);
    await expect(stage.fitTransform(train, { validation: unlabelled })).rejects.toThrow('is null');
    expect(counts()).toEqual([1, 1, 0, 0]);
  });
});

describe('binned rows stay warm', () => {
  const warm = { validation, stableOrder: true };

  it('for a fit with other params, which gives the model of a cold fit', async () => {
    await stage.withParams({ minDataInLeaf: 130 }).fitTransform(train, warm);
    const next = stage.withParams({ minDataInLeaf: 3, numLeaves: 9, baggingFraction: 0.4, baggingFreq: 1 });
    const { model } = await next.fitTransform(train, warm);
    expect(calls('DatasetCreateFromMat')).toBe(2);
    expect(model.state).toEqual((await next.fitTransform(train, { validation })).model.state);
  });

  it.each([
    ['other bins', stage.withParams({ maxBin: 7 }), train],
    ['another label', stage.withParams({ labelCol: 'origin' }), train],
    ['weights', stage.withParams({ weightCol: 'weight' }), train],
    ['other rows', stage, train.filter(sql`id > 9`)],
  ])('but not for %s', async (_, next, table) => {
    await stage.fitTransform(train, warm);
    await next.fitTransform(table, warm);
    expect(calls('DatasetCreateFromMat')).toBe(4);
  });

  it('but not if the rows may change', async () => {
    await stage.fitTransform(train.withColumn('late', sql`random() < 0.5`), warm);
    expect(calls('DatasetFree')).toBe(2);
  });

  it('for a minute, and once only after two fits at a time', async () => {
    await Promise.all([stage.fitTransform(train, warm), stage.fitTransform(train, warm)]);
    expect(calls('DatasetCreateFromMat') - calls('DatasetFree')).toBe(2);
    vi.advanceTimersByTime(60_000);
    expect(calls('DatasetCreateFromMat') - calls('DatasetFree')).toBe(0);
  });

  it('up to 256 MiB, of which the least recently used go first', () => {
    const freed = [];
    const rows = (name, mebibytes) => [{ byteLength: mebibytes * 2 ** 20, dataset: { free: () => freed.push(name) } }];
    for (const name of ['a', 'b']) keepRows(name, rows(name, 100));
    keepRows('a', take('a'));
    keepRows('c', rows('c', 100));
    expect(freed).toEqual(['b']);
    keepRows('huge', rows('huge', 300));
    expect(freed).toEqual(['b', 'huge']);
  });
});
