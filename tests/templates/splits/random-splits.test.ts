import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { groupKFold } from '../../../src/templates/splits/group-k-fold.ts';
import { holdOut } from '../../../src/templates/splits/hold-out.ts';
import { kFold, stratifiedKFold } from '../../../src/templates/splits/k-fold.ts';
import { applyTemplate, countsOf, numbered, rowsOf } from '../apply-template.ts';

const shops = numbered(200, sql`(id % 10 = 0)::INTEGER AS label, 'shop ' || id % 40 AS shop`);
const spread = (counts: Record<string, number>) =>
  Math.max(...Object.values(counts)) - Math.min(...Object.values(counts));
const groupsOfSizes = (sizes: number[]) =>
  Table.fromRows(
    sizes.flatMap((size, shop) => Array.from({ length: size }, (_, at) => ({ id: `${shop}.${at}`, shop }))),
  );

describe.each([
  ['holdOut', holdOut()],
  ['stratified holdOut', holdOut({ stratify: true })],
  ['grouped holdOut', holdOut({ groupCol: 'shop' })],
  ['kFold', kFold()],
  ['stratifiedKFold', stratifiedKFold()],
  ['groupKFold', groupKFold({ groupCol: 'shop' })],
])('%s', (_, split) => {
  it('keeps every row once, and splits alike however a step shuffles them', async () => {
    const rows = await rowsOf(split, shops);
    expect(rows).toMatchObject(await shops.toRows());
    expect(await rowsOf(split, shops.orderBy(sql`random()`))).toEqual(rows);
  });

  it('changes with the seed', async () => {
    expect(await rowsOf(split, shops, { seed: 1 })).not.toEqual(await rowsOf(split, shops, { seed: 2 }));
  });

  it('takes a table with no rows', async () => {
    expect(await rowsOf(split, shops.limit(0))).toEqual([]);
  });

  it('refuses to overwrite a column', async () => {
    await expect(rowsOf(split, shops.withColumn('Fold', 1))).rejects.toThrow('"Fold" is kept for splits');
  });
});

describe('holdOut', () => {
  it('takes its ratio from its option, else the parameter, else 0.8', async () => {
    const trained = async (split, params?) => (await rowsOf(split, numbered(20), params)).filter((row) => row.is_train);
    expect(await trained(holdOut())).toHaveLength(16);
    expect(await trained(holdOut(), { trainRatio: 0.5 })).toHaveLength(10);
    expect(await trained(holdOut({ trainRatio: 0.25 }), { trainRatio: 0.5 })).toHaveLength(5);
    expect(await trained(holdOut({ trainRatio: 0.999 }))).toHaveLength(19);
  });

  it('comes close to the ratio on a large table', async () => {
    const split = await applyTemplate(holdOut(), numbered(200_001));
    expect((await split.filter(sql`is_train`).count()) / 200_001).toBeCloseTo(0.8, 2);
  });

  it('gives each class its share', async () => {
    const rows = await rowsOf(holdOut(), shops, { stratify: true });
    expect(countsOf(rows.filter((row) => !row.is_train).map((row) => row.label))).toEqual({ 0: 36, 1: 4 });
  });

  it('holds out whole groups', async () => {
    const rows = await rowsOf(holdOut(), shops, { groupCol: 'shop' });
    expect(Object.values(countsOf(rows.filter((row) => !row.is_train).map((row) => row.shop)))).toEqual(
      Array(8).fill(5),
    );
  });

  it('leaves a group on each side, however uneven they are', async () => {
    for (const seed of [0, 1, 2, 3]) {
      const rows = await rowsOf(holdOut({ groupCol: 'shop', seed }), groupsOfSizes([50, 1]));
      expect(spread(countsOf(rows.map((row) => row.is_train)))).toBe(49);
    }
  });

  it.each([
    [holdOut(), { trainRatio: 80 }, 'the parameter trainRatio must be a number above 0 and below 1, but is 80.'],
    [holdOut({ seed: '1' }), {}, 'the option seed must be a whole number, but is "1".'],
    [holdOut({ trainRation: 0.5 }), {}, 'Did you mean "trainRatio"?'],
    [holdOut(0.8), {}, 'holdOut takes an object'],
    [holdOut({ stratify: true, groupCol: 'shop' }), {}, 'not both'],
    [holdOut({ groupCol: 'shopp' }), {}, 'Did you mean "shop"?'],
  ])('explains bad settings (%#)', async (split, params, message) => {
    await expect(rowsOf(split, shops, params)).rejects.toThrow(message);
  });
});

describe('folds', () => {
  it('differ by at most one row, overall and in each class', async () => {
    const labels = fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 6, maxLength: 60, size: 'max' });
    const property = fc.asyncProperty(labels, fc.integer({ min: 2, max: 6 }), async (values, numFolds) => {
      const table = Table.fromRows(values.map((label, id) => ({ id, label })));
      const spreadOf = (rows) => spread({ ...Array(numFolds).fill(0), ...countsOf(rows.map((row) => row.fold)) });
      const rows = await rowsOf(stratifiedKFold(), table, { numFolds });
      const parts = [...'abc'].map((label) => rows.filter((row) => row.label === label));
      for (const part of [rows, ...parts, await rowsOf(kFold(), table, { numFolds })]) {
        expect(spreadOf(part)).toBeLessThanOrEqual(1);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  it('spread a, a, a, b, c, c, c so that each of three has an a and a c', async () => {
    const table = Table.fromRows([...'aaabccc'].map((label, id) => ({ id, label })));
    const rows = await rowsOf(stratifiedKFold({ numFolds: 3 }), table);
    const labelsOf = (fold) => rows.flatMap((row) => (row.fold === fold ? row.label : [])).join('');
    expect([0, 1, 2].map(labelsOf).sort()).toEqual(['abc', 'ac', 'ac']);
  });

  it('keep what is known about columns', async () => {
    const table = shops.withColumns([{ name: 'label', value: sql`label`, meta: { labels: ['no', 'yes'] } }]);
    const schema = await (await applyTemplate(groupKFold({ groupCol: 'shop' }), table)).schema();
    expect(schema).toEqual([...(await table.schema()), { name: 'fold', type: 'integer', sqlType: 'INTEGER' }]);
  });

  it('need a row each', async () => {
    await expect(rowsOf(kFold(), numbered(4))).rejects.toThrow('fewer rows than the 5 folds');
  });
});

describe('groupKFold', () => {
  const split = groupKFold({ groupCol: 'shop', numFolds: 3 });

  it('gives a dominant group a fold of its own', async () => {
    const rows = await rowsOf(split, groupsOfSizes([500, ...Array(200).fill(1)]));
    expect(countsOf(rows.map((row) => row.fold))).toEqual({ 0: 500, 1: 100, 2: 100 });
  });

  it('balances skewed groups, and splits none', async () => {
    const sizes = Array.from({ length: 300 }, (_, rank) => Math.ceil(400 / (rank + 1)));
    const rows = await rowsOf(split, groupsOfSizes(sizes));
    expect(new Set(rows.map((row) => `${row.shop} ${row.fold}`)).size).toBe(300);
    expect(spread(countsOf(rows.map((row) => row.fold)))).toBeLessThan(0.02 * (rows.length / 3));
  });

  it('refuses too few groups, rows without one, and no groupCol', async () => {
    await expect(rowsOf(split, groupsOfSizes([5, 5]))).rejects.toThrow('fewer groups than the 3 folds');
    await expect(rowsOf(split, numbered(9, sql`nullif(id, 3) AS shop`))).rejects.toThrow('"shop" is missing');
    await expect(rowsOf(groupKFold(), shops)).rejects.toThrow('groupKFold needs groupCol');
  });
});
