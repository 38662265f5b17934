import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { outputPaths, previewTable, saveTable, writeSpreadsheetCsv } from '../../src/catalog/index.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { denseVector } from '../../src/table/vector.ts';
import { entryOf, load, project, read } from './sandbox.ts';

async function save(table, raw) {
  const entry = entryOf(raw, { projectDir: project() });
  await saveTable(entry, table, { idempotencyKey: 'k' });
  return entry;
}

const AWKWARD = Table.fromSql(sql`FROM (VALUES
  ('007', 9007199254740993, 0.1::DOUBLE + 0.2, '=1+1', DATE '2021-03-04', TIMESTAMP '2021-03-04 05:06:07.123456', true),
  ('7', NULL, 1e300, E'a,"b"\nc', NULL, NULL, NULL),
  ('', -1, 2, ' NA ', DATE '1955-01-01', TIMESTAMP '2021-03-04', false)) t(id, big, x, "te""xt", d, ts, b)`);

it.each(['a.csv', 'a.tsv', 'a.csv.gz', 'a.parquet', 'a.json', 'a.jsonl.gz', 'a.arrow'])(
  'reads back from %s what it wrote',
  async (name) => {
    const { table } = await load(await save(AWKWARD, { filepath: `new/folder/${name}` }));
    expect(await previewTable(table, 9)).toEqual(await previewTable(AWKWARD, 9));
  },
);

it('reads back any texts from a CSV whose entry declares them', async () => {
  const unit = fc.constantFrom('a', '1', ' ', ',', ';', '\t', '"', "'", '\n', '\r', '\\', '#', 'NA', '東');
  const cell = fc.option(fc.string({ unit, maxLength: 4 }));
  const property = fc.asyncProperty(fc.array(fc.record({ p: cell, q: cell }), { maxLength: 5 }), async (some) => {
    const rows = [...some, { p: 'x', q: 'y' }].map((row) => ({ ...row }));
    const raw = {
      filepath: 'a.csv',
      delimiter: ',',
      header: true,
      keepBlankRows: true,
      schema: { p: 'string', q: 'string' },
    };
    expect((await load(await save(Table.fromRows(rows), raw))).rows).toEqual(rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

it('writes ids back as they came', async () => {
  const content = 'id,v,big\n007,1,9007199254740992\n07,2,9007199254740993\n7,3,\n';
  const entry = await save((await read(content)).table, { filepath: 'a.csv' });
  expect(readFileSync(outputPaths(entry)[0], 'utf8')).toBe(content);
});

it('joins ids beyond 2^53 by every digit', async () => {
  const [left, right] = [
    await read('id,a\n9007199254740992,x\n9007199254740993,y\n'),
    await read('[{"id": 9007199254740993}]'),
  ];
  expect(await left.table.join(right.table, 'id').toRows()).toEqual([{ id: 9007199254740993n, a: 'y' }]);
});

it('writes vectors as lists, and follows the options', async () => {
  const table = Table.fromSql(sql`SELECT 1.5::DOUBLE AS x, ${denseVector([sql`1`, sql`2`])} AS v`);
  const entry = await save(table, { filepath: 'a.csv', delimiter: ';', decimal: ',', header: false });
  expect(readFileSync(outputPaths(entry)[0], 'utf8')).toBe('1,5;[1.0,2.0]\n');
});

it('leaves the old file alone when a write fails', async () => {
  const projectDir = project({ 'a.csv': 'old' });
  const failing = Table.fromSql(sql`SELECT if(range < 5000, range, error('boom')) AS n FROM range(6000)`);
  await expect(
    saveTable(entryOf({ filepath: 'a.csv' }, { projectDir }), failing, { idempotencyKey: 'k' }),
  ).rejects.toThrow('boom');
  expect([readdirSync(projectDir), readFileSync(join(projectDir, 'a.csv'), 'utf8')]).toEqual([['a.csv'], 'old']);
});

it.each([
  [{ filepath: 'a.xlsx' }, 'an output needs the type'],
  [{ filepath: '*.csv' }, 'not a pattern'],
  [{ filepath: 'a.csv', skipRows: 1 }, 'skipRows would be ignored when saving'],
])('refuses the output %j before any work', (raw, message) => {
  expect(() => outputPaths(entryOf(raw))).toThrow(message);
});

it('keeps a spreadsheet from running text as a formula', async () => {
  const path = join(project(), 'a.csv');
  await writeSpreadsheetCsv(
    Table.fromRows(['=1+1', ' @a', 'x;-b', 'a-b'].map((text) => ({ '+h': text, n: -1 }))),
    path,
  );
  expect(readFileSync(path, 'utf8')).toBe("\uFEFF'+h,n\n'=1+1,-1\n' @a,-1\nx;'-b,-1\na-b,-1\n");
});
