import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as arrow from 'apache-arrow';
import { expect, it, onTestFinished } from 'vitest';
import { readParquet, writeParquet } from '../../../src/table/duckdb/parquet.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';

const everyType = Table.fromSql(sql`
  select range::int i, 9007199254740993 + range big, (9007199254740993 + range)::hugeint huge,
    if(range % 3 = 0, null, range / 7) x, if(range % 5 = 0, null, 'ü' || range) s, range % 2 = 0 b,
    date '2020-01-01' + range::int d, timestamp '2020-01-01' + to_seconds(range) t, (-range / 4)::decimal(9, 2) money,
    if(range % 4 = 0, null, [range, null]) list, {'a': range, 'b': ['x']} nested, [1.5, range]::double[2] fixed
  from range(5000)`);

it('moves every type to Arrow and back', async () => {
  const exported = arrow.tableFromIPC(arrow.tableToIPC(await everyType.toArrow()));
  expect(exported.getChild('big').get(2)).toBe(9007199254740995n);
  expect(exported.getChild('x').nullCount).toBe(1667);
  expect(await Table.fromArrow(exported).toRows()).toEqual(await everyType.toRows());
});

it('reads a sliced Arrow table that is longer than a chunk', async () => {
  const numbers = Array.from({ length: 6000 }, (_, n) => n);
  const source = new arrow.Table({
    n: arrow.vectorFromArray(numbers.map((n) => (n % 7 ? n : null))),
    s: arrow.vectorFromArray(numbers.map((n) => `v${n % 3}`)),
    l: arrow.vectorFromArray(numbers.map((n) => [n, n + 1])),
  });
  const expected = numbers.slice(5).map((n) => ({ n: n % 7 ? n : null, s: `v${n % 3}`, l: [n, n + 1] }));
  expect(await Table.fromArrow(source.slice(5)).toRows()).toEqual(expected);
});

it('keeps the columns of an empty table in Arrow', async () => {
  const empty = await everyType.select('i', 's').limit(0).toArrow();
  expect((await Table.fromArrow(empty).schema()).map(({ type }) => type)).toEqual(['integer', 'string']);
});

it('keeps every type and digit through Parquet, under a path that looks like a pattern', async () => {
  const folder = await mkdtemp(join(tmpdir(), "cairnml [it's] "));
  onTestFinished(() => rm(folder, { recursive: true }));
  const path = join(folder, 'rows');
  expect(await writeParquet(everyType, path)).toBe(5000);
  expect(await readParquet(path, await everyType.schema(), 'rows').toRows()).toEqual(await everyType.toRows());
});
