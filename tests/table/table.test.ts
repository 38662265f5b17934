import { describe, expect, it } from 'vitest';
import { callKernel, denseOutput, sparseOutput } from '../../src/table/duckdb/kernel-call.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

const sales = Table.fromRows([
  { shop: 'A', week: 1, sold: 10 },
  { shop: 'A', week: 2, sold: null },
  { shop: 'B', week: 1, sold: 5 },
]);
const values = async (table, name) => (await table.toRows()).map((row) => row[name]);
const range = (count) => Table.fromSql(sql`select range as n from range(${count})`);

describe('verbs', () => {
  it('select, filter, add, rename and drop columns', async () => {
    const table = sales
      .filter(sql`week = ${1}`)
      .withColumn('sold', sql`sold * 2`)
      .rename({ shop: 'a.b "c"' })
      .drop('week')
      .select('a.b "c"', { half: sql`sold / 4` });
    expect(await table.toRows()).toEqual([
      { 'a.b "c"': 'A', half: 5 },
      { 'a.b "c"': 'B', half: 2.5 },
    ]);
  });

  it('treat NaN as missing', async () => {
    const table = Table.fromRows([{ x: Number.NaN, s: null }, { x: 1.5, s: 'a' }, { x: null }]);
    expect(await table.dropNulls('x').count()).toBe(1);
    expect(await values(table.fillNulls(0), 'x')).toEqual([0, 1.5, 0]);
    expect(await values(table.fillNulls({ s: '?' }), 's')).toEqual(['?', 'a', '?']);
  });

  it('group, window, order and limit', async () => {
    const totals = sales.groupBy('shop').agg({ total: sql`sum(sold)` });
    expect(await totals.orderBy(sql`total desc`).limit(1).toRows()).toEqual([{ shop: 'A', total: 10 }]);
    const lagged = sales.window({ partitionBy: ['shop'], orderBy: ['week'] }, { before: sql`lag(sold)` });
    expect(await values(lagged.orderBy('shop', 'week'), 'before')).toEqual([null, 10, null]);
  });

  it('join, union and drop repeats', async () => {
    const cities = Table.fromRows([{ shop: 'A', city: 'Oslo' }]);
    expect(await values(sales.join(cities, 'shop', 'left').orderBy('shop'), 'city')).toEqual(['Oslo', 'Oslo', null]);
    expect(await values(sales.join(cities, 'shop', 'anti'), 'shop')).toEqual(['B']);
    const twice = sales.union(sales.select('sold', 'week', 'shop'));
    expect([await twice.count(), await twice.distinct().count()]).toEqual([6, 3]);
    expect(await values(sales.distinct('shop'), 'week')).toEqual([1, 1]);
  });

  it('sample the same rows in any order', async () => {
    const forward = await values(range(10_000).sample(0.1, 7), 'n');
    const backward = await values(range(10_000).orderBy(sql`n desc`).sample(0.1, 7), 'n');
    expect(backward.toReversed()).toEqual(forward);
    // Four standard deviations of a binomial count.
    expect(Math.abs(forward.length - 1000)).toBeLessThan(120);
  });

  it('name a wrong column with a near match', async () => {
    await expect(sales.select('wek').schema()).rejects.toThrow('unknown column "wek". Did you mean "week"?');
    await expect(sales.filter(sql`sld > 1`).schema()).rejects.toThrow('unknown column "sld". Did you mean "sold"?');
  });

  it('refuse joins and unions that would bend a value', async () => {
    await expect(sales.join(Table.fromRows([{ week: '1' }]), 'week').schema()).rejects.toThrow('integer on the left');
    await expect(sales.join(sales, 'shop').schema()).rejects.toThrow('both sides of the join have "week", "sold"');
    await expect(sales.union(sales.drop('sold')).schema()).rejects.toThrow('only one side of the union has "sold"');
  });
});

describe('rows', () => {
  it('arrive intact', async () => {
    const rows = [
      { big: 9007199254740993n, at: new Date(5), x: Infinity, list: [1.5, 2], nested: { a: 'b' }, 年齢: true },
      { big: 1, at: null, x: -0, list: [], nested: null, 年齢: false },
    ];
    expect(await Table.fromRows(rows).toRows()).toEqual(rows);
  });

  it('are refused by name where a table cannot hold them', async () => {
    await expect(Table.fromRows([{ m: new Map() }]).toRows()).rejects.toThrow('column "m" holds a Map');
    await expect(Table.fromRows([{ v: 1 }, { v: 'a' }]).toRows()).rejects.toThrow('column "v" mixes');
  });

  it('widen when a late batch of a row function needs it', async () => {
    const mapped = range(5000).mapRows(({ n }) => (n === 4999 ? { n: 0.5, note: 'last' } : { n, note: null }));
    const rows = await mapped.toRows();
    expect([rows[4998], rows[4999]]).toEqual([
      { n: 4998, note: null },
      { n: 0.5, note: 'last' },
    ]);
  });

  it('keep dates as dates through a row function', async () => {
    const table = Table.fromSql(sql`select date '2020-01-02' d, timestamp '2020-01-02 03:04:05' t, 1e0 x`);
    expect(await table.mapRows(async (row) => row).schema()).toEqual(await table.schema());
  });
});

describe('kernels', () => {
  it('stream dense and sparse results beside their rows', async () => {
    const dense = { output: denseOutput(2), run: (chunk) => [chunk.numbers(0), chunk.numbers(0).map((n) => -n)] };
    const sparse = {
      output: sparseOutput,
      run(chunk) {
        const { offsets, items } = chunk.numberLists(0);
        return { offsets, indices: Int32Array.from(items), values: items };
      },
    };
    const table = range(5000).withColumns([
      { name: 'd', value: callKernel(dense, [sql`n::double`]) },
      {
        name: 's',
        value: callKernel(sparse, [sql`[1, n]::double[]`]),
        meta: { vector: { layout: 'sparse', size: 5000 } },
      },
    ]);
    expect((await table.toRows())[4321]).toEqual({
      n: 4321,
      d: [4321, -4321],
      s: { size: 5000, indices: [1, 4321], values: [1, 4321] },
    });
  });

  it('raise their own error', async () => {
    const failing = {
      output: denseOutput(1),
      run() {
        throw new RangeError('out of range');
      },
    };
    await expect(
      range(5)
        .withColumn('d', callKernel(failing, [sql`n`]))
        .toRows(),
    ).rejects.toThrow(RangeError);
  });
});
