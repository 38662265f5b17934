import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isInKeyOrder } from '../../../src/nodes/tables/repeated-keys.ts';
import { hasFixedOrder } from '../../../src/table/query/row-order.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { stored } from '../../support/stored-table.ts';

const numbers = (count) => Table.fromSql(sql`SELECT range::INTEGER AS id, range % 3 AS kind FROM range(${count})`);

it.each([
  ['a stored table', true, (table) => table],
  ['its filtered rows', true, (table) => table.withColumn('twice', sql`id * 2`).filter(sql`twice > 4`)],
  ['a sort with ties', false, (table) => table.orderBy('kind')],
  ['a join', false, (table) => table.join(table.select('id'), 'id')],
  ['groups', false, (table) => table.groupBy('kind').agg({ rows: sql`count(*)` })],
  ['a union', false, (table) => table.union(table)],
  ['distinct rows', false, (table) => table.distinct()],
  ['a window', false, (table) => table.withColumn('rank', sql`rank() OVER (PARTITION BY kind)`)],
  ['a subquery', false, (table) => table.filter(sql`id = ANY (SELECT id FROM ${table})`)],
  ['a cross product', false, (table) => Table.fromSql(sql`SELECT id FROM ${table}, range(2)`)],
  ['a random filter', false, (table) => table.filter(sql`random() < 0.5`)],
  ['a filter of groups', false, (table) => table.distinct('kind').filter(sql`id > 0`)],
])('knows whether the order of %s is fixed', async (_, isFixed, derive) => {
  expect(await hasFixedOrder(derive(await stored(numbers(9))).relation)).toBe(isFixed);
});

it('finds rows in key order only where a sort would change nothing and no key repeats', async () => {
  const part = fc.constantFrom(0, 1, 2, null);
  const rank = ([a, b]) => (a ?? 3) * 4 + (b ?? 3);
  const anyRows = fc.array(fc.tuple(part, part), { minLength: 1, maxLength: 4 });
  const rowLists = fc.oneof(
    anyRows,
    anyRows.map((rows) => rows.toSorted((x, y) => rank(x) - rank(y))),
  );
  const property = fc.asyncProperty(rowLists, async (rows) => {
    const values = rows.map(([a, b]) => sql`(${a}::INTEGER, ${b}::INTEGER)`);
    const table = await stored(Table.fromSql(sql`SELECT * FROM (VALUES ${sql.join(values)}) t(a, b)`));
    const rises = rows.every((row, index) => index === 0 || rank(row) > rank(rows[index - 1]));
    expect(await isInKeyOrder(table, ['a', 'b'])).toBe(rises);
  });
  await fc.assert(property, { seed: 4, numRuns: 60 });
});

it('sees one repeated key at the border of two row groups', async () => {
  const table = await stored(numbers(300_000));
  expect(await isInKeyOrder(table, ['id'])).toBe(true);
  expect(await isInKeyOrder(table.withColumn('id', sql`id - (id = 122880)::INTEGER`), ['id'])).toBe(false);
});

it('goes on working after readers that stop early', async () => {
  const table = await stored(numbers(300_000));
  const firstOf = async () => {
    for await (const batch of table.batches()) return batch[0].id;
  };
  const answers = await Promise.all([firstOf(), table.filter(sql`kind = 1`).count(), firstOf()]);
  expect(answers).toEqual([0, 100_000, 0]);
  expect(await table.count()).toBe(300_000);
});
