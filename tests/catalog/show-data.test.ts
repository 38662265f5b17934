import { join } from 'node:path';
import { expect, it } from 'vitest';
import { entryForFile } from '../../src/catalog/index.ts';
import { showData, showTable } from '../../src/cli/commands/data.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { project } from './sandbox.ts';

it('shows how a file is read, whatever its extension', async () => {
  const path = join(project({ 'a.parquet': '都市;n\n東京;\nx\x1b[2J;2\ny;3\n' }), 'a.parquet');
  const { json, text } = await showData({ entry: entryForFile(path) }, { limit: 2 });
  expect(json).toMatchObject({
    rowCount: 3,
    columns: [{ type: 'string' }, { name: 'n', type: 'integer', nullCount: 1 }],
  });
  expect(text).toBe(`3 rows, 2 columns
format "csv", encoding "utf-8", delimiter ";", quote "\\"", header true, skipRows 0, files 1

column  type     nulls
都市    string   0
n       integer  1

都市        n
東京        null
x\\u001b[2J  2`);
});

it('gives as strings what JSON cannot hold', async () => {
  const table = Table.fromSql(
    sql`SELECT 9007199254740993 AS big, ['NaN'::DOUBLE, '-inf'] AS odd, 12345678901234567.89 AS exact`,
  );
  const { json } = await showTable(table, { limit: 1 });
  expect(json.rows).toEqual([{ big: '9007199254740993', odd: ['NaN', '-Infinity'], exact: '12345678901234567.89' }]);
});
