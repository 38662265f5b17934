import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeParquet } from '../../../src/table/duckdb/parquet.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf, load, project } from '../../catalog/sandbox.ts';

const DAYS = Array.from({ length: 1100 }, (_, index) => 1000 + index);
const EXPECTED = DAYS.map((day) => ({ a: 1, b: 'x', day }));

it.each([
  ['clean', 'a,b\n1,x\n'],
  ['untidy', 'Title\na, b\n1, x\n'],
])('reads years of daily %s CSV files in order', async (_, content) => {
  const projectDir = project(Object.fromEntries(DAYS.map((day) => [`d/day=${day}/f.csv`, content])));
  expect((await load(entryOf({ filepath: 'd' }, { projectDir }))).rows).toEqual(EXPECTED);
});

it('reads years of daily Parquet files in order', async () => {
  const projectDir = project();
  await writeParquet(Table.fromRows([{ a: 1, b: 'x' }]), join(projectDir, 'one'));
  for (const day of DAYS) {
    mkdirSync(join(projectDir, `d/day=${day}`), { recursive: true });
    copyFileSync(join(projectDir, 'one'), join(projectDir, `d/day=${day}/f.parquet`));
  }
  expect((await load(entryOf({ filepath: 'd/*/*.parquet' }, { projectDir }))).rows).toEqual(EXPECTED);
});
