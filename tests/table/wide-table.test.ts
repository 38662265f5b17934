import { describe, expect, it } from 'vitest';
import { columnTypes } from '../../src/table/duckdb/execute.ts';
import { compile, lineageOf } from '../../src/table/query/compile.ts';
import { columnNames } from '../../src/table/schema.ts';
import { rawSql, type Sql, sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

const NAMES = Array.from({ length: 100 }, (_, index) => `c${index}`);

/** Three rows, in which `cN` is N. Only the last column differs between them: it is 99, 100 and 101. */
function wide(): Table {
  const columns = NAMES.map((name, index) => `(${index}${index === 99 ? ' + range' : ''})::BIGINT AS ${name}`);
  return Table.fromSql(rawSql(`SELECT ${columns} FROM range(3)`));
}

describe('a wide table', () => {
  it('shows DuckDB only the columns that a query needs', async () => {
    const total = wide().filter(sql`c7 = 7`).withColumn('c8', sql`c9`).select({ total: sql`sum(c8 + c99)` });
    expect(await total.toRows()).toEqual([{ total: 327 }]);
    expect((await compile(await lineageOf(total.relation))).text).toContain(
      'SELECT "c0", "c7", "c8", "c9", "c99" FROM',
    );
  });

  it.each<[string, (table: Table) => Sql, number]>([
    ['DISTINCT *', (t) => sql`SELECT count(*) FROM (SELECT DISTINCT * FROM ${t})`, 3],
    ['GROUP BY ALL', (t) => sql`SELECT count(*) FROM (SELECT *, count(*) FROM ${t} GROUP BY ALL)`, 3],
    ['UNION', (t) => sql`SELECT count(*) FROM (FROM ${t} UNION FROM ${t})`, 3],
    ['a natural join', (t) => sql`SELECT count(*) FROM ${t} a NATURAL JOIN ${t} b`, 3],
    ['the row as a value', (t) => sql`SELECT count(DISTINCT r) FROM ${t} R`, 3],
    ['a nameless row', (t) => sql`SELECT count(DISTINCT unnamed_subquery2) FROM (SELECT 1), (FROM ${t})`, 3],
    ['COLUMNS', (t) => sql`SELECT max(greatest(*COLUMNS('c.*'))) FROM ${t}`, 101],
    ['a pattern', (t) => sql`SELECT count(*) FROM (UNPIVOT (SELECT * LIKE 'c9_' FROM ${t}) ON *)`, 30],
    ['a position', (t) => sql`SELECT max(#51) FROM ${t}`, 50],
    ['an ordinal', (t) => sql`SELECT range FROM (FROM ${t}, range(1) ORDER BY 100 DESC LIMIT 1)`, 0],
    ['new names', (t) => sql`SELECT max(z) FROM ${t} r(w, x, y, z)`, 3],
    ['new names in WITH', (t) => sql`WITH r(w, x, y, z) AS (FROM ${t}) SELECT max(z) FROM r`, 3],
    ['DESCRIBE', (t) => sql`SELECT count(*) FROM (DESCRIBE ${t})`, 100],
    ['a repeated name', (t) => sql`SELECT max(c50_1) FROM (FROM ${t} a, ${t} b)`, 50],
    ['another case', (t) => sql`SELECT max(C50) FROM ${t}`, 50],
    ['RENAME', (t) => sql`SELECT max(z) FROM ${Table.fromSql(sql`SELECT * RENAME (c50 AS z) FROM ${t}`)}`, 50],
    ['EXCLUDE', (t) => sql`SELECT count(*) FROM ${t.drop('c0').drop('c1')}`, 3],
  ])('keeps the columns that a query reaches through %s', async (_, query, expected) => {
    const [row] = await Table.fromSql(query(wide())).toRows();
    expect(Object.values(row!)).toEqual([expected]);
  });

  it('has the schema that DuckDB finds from all its columns', async () => {
    const other = Table.fromRows([{ c50: 50, note: 'x' }]);
    const table = wide().drop('c3').withColumn('c7', 'text').withColumn('last', true).join(other, 'c50', 'left');
    const schema = await table.schema();
    expect(columnNames(schema)).toEqual([...NAMES.filter((name) => name !== 'c3'), 'last', 'note']);
    expect(schema.map(({ sqlType }) => sqlType)).toEqual((await columnTypes(table.relation)).map(String));
  });

  it('is refused a repeated name that the query does not mention', async () => {
    await expect(Table.fromSql(sql`FROM ${wide()} a, ${wide()} b`).schema()).rejects.toThrow('two columns named "c0"');
  });

  it('offers a near match among all its columns', async () => {
    await expect(wide().filter(sql`cc77 > 0`).schema()).rejects.toThrow('"c77"');
  });
});
