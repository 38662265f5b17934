import { join } from 'node:path';
import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { saveTable } from '../../../src/catalog/index.ts';
import { readParquet, writeParquet } from '../../../src/table/duckdb/parquet.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf, open, project } from '../../catalog/sandbox.ts';
import { copyToParquet, everyType, nestedTables, query, textsOf, typesOf } from '../../support/typed-values.ts';

async function checkpoint(table) {
  const path = join(project(), 'rows');
  await writeParquet(table, path);
  return readParquet(path, await table.schema(), path);
}

async function throughFile(table, filepath) {
  const entry = entryOf({ filepath }, { projectDir: project() });
  await saveTable(entry, table, { idempotencyKey: 'k' });
  return (await open(entry)).table;
}

const WAYS = {
  'a checkpoint': checkpoint,
  'a Parquet output': (table) => throughFile(table, 'f.parquet'),
  'an Arrow output': (table) => throughFile(table, 'f.arrow'),
  toArrow: async (table) => Table.fromArrow(arrow.tableFromIPC(arrow.tableToIPC(await table.toArrow()))),
};

describe.each(Object.entries(WAYS))('%s', (_, through) => {
  async function expectUnchanged(table) {
    const back = await through(table);
    expect(await typesOf(back)).toEqual(await typesOf(table));
    expect(await textsOf(back)).toEqual(await textsOf(table));
  }

  it('gives back every type at its extremes', async () => expectUnchanged(await everyType()));

  it('gives back every type without rows', async () => expectUnchanged((await everyType()).limit(0)));

  it('gives back nested types', async () => {
    const law = fc.asyncProperty(await nestedTables(), (text) => expectUnchanged(query(text)));
    await fc.assert(law, { seed: 17, numRuns: 15 });
  });

  it('gives back any interval', async () => {
    const parts = fc.sample(
      fc.tuple(fc.integer(), fc.integer(), fc.bigInt(-(2n ** 63n) + 1n, 2n ** 63n - 1n), fc.nat(62)),
      { seed: 17, numRuns: 200 },
    );
    const rows = parts.map(([months, days, micros, shift]) => ({ months, days, micros: micros >> BigInt(shift) }));
    const gap = sql`to_months(months::INT) + to_days(days::INT) + to_microseconds(micros)`;
    await expectUnchanged(Table.fromRows(rows).select({ gap }));
  });

  it('gives back lists that a filter has thinned, over several chunks', async () => {
    const rows = `SELECT range AS n, [make_timestamp(range), NULL] AS times, [{d: range / 100 :: DECIMAL(9,2)}] AS items
      FROM range(5000)`;
    await expectUnchanged((await checkpoint(query(rows))).filter(sql`n % 3 > 0`));
  });

  it.each([
    ['1::VARIANT', 'a VARIANT'],
    ['[row(1, 2)]', 'fields without names'],
  ])('refuses %s by column', async (value, reason) => {
    await expect(through(query(`SELECT ${value} AS odd`))).rejects.toThrow(
      `column "odd" cannot be stored, because it holds ${reason}`,
    );
  });
});

describe('checkpoints', () => {
  it("open in DuckDB's own types, as earlier releases wrote them", async () => {
    const table = query(`SELECT to_days(3) AS gap, TIMETZ '10:00:00+00' AS t, [1, 2]::INT[2] AS pair,
      [union_value(b := 2)::UNION(a TEXT, b INT)] AS either`);
    const path = join(project(), 'rows');
    await copyToParquet(table, path);
    expect(await textsOf(readParquet(path, await table.schema(), path))).toEqual(await textsOf(table));
  });

  it('are read together where only one has an integer of 39 digits', async () => {
    const [folder, values] = [project(), ['7', String(2n ** 127n - 1n)]];
    const tables = values.map((value) => query(`SELECT ${value}::HUGEINT AS n, [n] AS list`));
    for (const [index, table] of tables.entries()) await writeParquet(table, join(folder, `${index}`));
    const both = readParquet([join(folder, '0'), join(folder, '1')], await tables[0].schema(), 'both');
    expect(await textsOf(both)).toEqual(values.map((n) => ({ n, list: `[${n}]` })));
  });
});

describe('a row function', () => {
  const copy = (row) => ({ ...row });

  it('leaves every value that it hands back as it was', async () => {
    const table = (await everyType()).withColumn('float', sql`float::DOUBLE`);
    expect(await textsOf(table.mapRows(copy))).toEqual(await textsOf(table));
    const others = table.drop('close_decimal');
    const reversed = others.mapBatches((rows) => rows.map(copy).reverse());
    expect(await textsOf(reversed)).toEqual((await textsOf(others)).reverse());
  });

  it('leaves nested values as they were', async () => {
    const tables = (await nestedTables()).filter((text) => !/"(float|odd_text)"/.test(text));
    const law = fc.asyncProperty(tables, async (text) => {
      expect(await textsOf(query(text).mapRows(copy))).toEqual(await textsOf(query(text)));
    });
    await fc.assert(law, { seed: 17, numRuns: 15 });
  });

  it('takes the values that it changes, in place too, and keeps the rest', async () => {
    const table = query(`SELECT range AS n, TIMESTAMP '2020-01-01 00:00:00.000123' AS t, 0.5::DECIMAL(9,2) AS price,
      to_hours(2) AS gap, [DATE '2020-01-01'] AS days FROM range(3000)`);
    const mapped = table.mapRows((row) => {
      if (row.n < 2999) return row.n > 0 ? row : null;
      row.t.setUTCFullYear(2021);
      row.days.pop();
      return { ...row, price: 1 / 8, gap: null };
    });
    const texts = await textsOf(mapped.drop('days'));
    expect([texts.length, texts[0], texts.at(-1)]).toEqual([
      2999,
      { n: '1', t: '2020-01-01 00:00:00.000123', price: '0.5', gap: '02:00:00' },
      { n: '2999', t: '2021-01-01 00:00:00', price: '0.125', gap: null },
    ]);
    expect((await mapped.toRows()).slice(-2).map(({ days }) => days)).toEqual([[new Date('2020-01-01')], []]);
  });

  it('keeps the type of a column of nothing but nulls', async () => {
    const table = query('SELECT NULL::TEXT AS note, NULL::DATE AS day');
    expect(await typesOf(table.mapRows(copy))).toEqual({ note: 'VARCHAR', day: 'DATE' });
  });

  it('refuses decimals that it cannot tell apart in a batch of new rows', async () => {
    const table = (await everyType()).select('close_decimal').mapBatches((rows) => rows.map(copy));
    await expect(table.toRows()).rejects.toThrow('column "close_decimal" holds different decimals');
  });

  it('sees a time without end as an infinite number', async () => {
    const rows = await (await everyType()).select('endless', 'endless_date').limit(2).toRows();
    expect(rows.flatMap(Object.values)).toEqual([-Infinity, -Infinity, Infinity, Infinity]);
  });
});
