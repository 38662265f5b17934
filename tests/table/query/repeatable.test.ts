import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { withConnection } from '../../../src/table/duckdb/database.ts';
import { fingerprintOf } from '../../../src/table/query/compile.ts';
import { repeatableFunctions } from '../../../src/table/query/function-catalog.ts';
import { rawSql, sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';

const people = Table.fromSql(sql`SELECT range AS id, 'free' AS plan, DATE '2000-01-01' AS born FROM range(4)`);
const query = (text) => Table.fromSql(sql.join(text.split('$t').map(rawSql), sql`${people}`));
const causeOf = async (table) => (await fingerprintOf(table.relation)).cause;

const CHANGING = [
  ['NOW /* */ ()', 'calls now()'],
  ['"random"()', 'calls random()'],
  ['main.uuid()', 'calls uuid()'],
  ['ago(INTERVAL 1 DAY)', 'calls ago()'],
  ['(INTERVAL 1 DAY).ago()', 'calls ago()'],
  ['pg_postmaster_start_time()', 'calls pg_postmaster_start_time()'],
  ["age(date_trunc('day', born))", 'calls age() with one argument'],
  ['born.age()', 'calls age() with one argument'],
  ['main.age(born)', 'calls age() with one argument'],
  ["(SELECT count(*) FROM histogram('rates.csv', rate))", 'calls histogram() in FROM'],
  ["'12:00:00'::TIMETZ", 'casts to TIMETZ'],
  ['current_date', 'reads current_date'],
  ['"LocalTimestamp"', 'reads localtimestamp'],
  ['current_localtime()', 'calls current_localtime()'],
  ["getenv('HOME')", 'calls getenv()'],
  ["current_setting('threads')", 'calls current_setting()'],
  ["(SELECT max(r) FROM $t o, 'rates.csv' r)", 'reads "rates.csv"'],
  ['(SELECT max(r) FROM rates.csv r)', 'reads "rates.csv"'],
  [`(WITH "a.csv" AS (FROM 'a.csv') SELECT count(*) FROM "a.csv")`, 'reads "a.csv"'],
  ["(SELECT count(*) FROM query_table('a.csv'))", 'calls query_table()'],
  ["(SELECT count(*) FROM query('SELECT 1'))", 'calls query()'],
  ["(SELECT count(*) FROM sniff_csv('a'))", 'calls sniff_csv()'],
  ['(SELECT count(*) FROM duckdb_tables)', 'reads "duckdb_tables"'],
  ['(SELECT max(id) FROM $t USING SAMPLE 2)', 'takes a random sample'],
  ['(SELECT max(id) FROM $t TABLESAMPLE 50%)', 'takes a random sample'],
];
const STEADY = [
  "plan IS DISTINCT FROM 'free'",
  "'now() from ''a.csv'''",
  '1 -- random()\n',
  "age(date_trunc('day', born), born)",
  'born.age(born)',
  '(SELECT histogram(id) FROM $t)',
  "extract(year FROM '2020-01-01'::DATE)",
  "trim(BOTH 'f' FROM 'free')",
  "if(id < 0, error('no'), nullif(id, 1))",
  "list_sum([id, 1])::TEXT LIKE 'a%' ESCAPE '!' OR plan SIMILAR TO 'f.*' OR plan GLOB 'f*'",
  "('{\"a\": 1}'::JSON ->> 'a') || {'k': id}.k || [1][1] || date(born) || (born AT TIME ZONE 'UTC')",
  "position('r' IN plan) + length(substring(plan FROM 1 FOR 2)) + (id IN [1]) ::INT + 2 ** id // 2",
  '(WITH RECURSIVE N(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT max(i) FROM n)',
  '(SELECT max(a) FROM range(3) r(a), unnest([1]), generate_series(1, 2), (VALUES (1)))',
  '(SELECT count(*) FROM (SELECT lag(id) OVER (), rank() OVER (), unlist([1]) FROM $t))',
];
const EXPRESSIONS = [
  'coalesce((#)::TEXT, plan)',
  "CASE WHEN id > 1 THEN (#)::TEXT ELSE 'a' END",
  '[#]',
  '{field: #}',
  '(SELECT #)',
  '(WITH inner_rows AS (SELECT # AS x) SELECT max(x::TEXT) FROM inner_rows)',
];
const QUERIES = [
  'SELECT # AS x FROM $t',
  'FROM $t WHERE (#) IS NOT NULL;',
  'SELECT id FROM $t ORDER BY (#)::TEXT',
  'SELECT * REPLACE (# AS plan) FROM $t',
  'SELECT count(*) FILTER ((#) IS NULL) AS n FROM $t',
  'SELECT lag(plan, 1, (#)::TEXT) OVER () AS s FROM $t',
  "SELECT 'a' AS x UNION ALL SELECT (#)::TEXT FROM $t",
  'FROM $t JOIN range(2) ON (#) IS NULL',
  'SUMMARIZE SELECT (#)::TEXT AS x FROM $t',
];
const nestings = fc.tuple(fc.constantFrom(...QUERIES), fc.array(fc.constantFrom(...EXPRESSIONS), { maxLength: 3 })).map(
  ([outer, inner]) =>
    (atom) =>
      [outer, ...inner, atom].reduce((text, next) => text.replace('#', () => next)),
);

it.each(CHANGING)('finds %s wherever it stands', async (atom, cause) => {
  const property = fc.asyncProperty(nestings, async (nest) => {
    expect(await causeOf(query(nest(atom)).limit(1))).toBe(cause);
  });
  await fc.assert(property, { seed: 17, numRuns: 20 });
});

it.each(STEADY)('reuses %s wherever it stands', async (atom) => {
  await query(`SELECT ${atom} AS x FROM $t`).toRows();
  const property = fc.asyncProperty(nestings, async (nest) => {
    expect(await causeOf(query(nest(atom)))).toBeUndefined();
  });
  await fc.assert(property, { seed: 17, numRuns: 20 });
});

it('takes no function without arguments for repeatable that gives another value a moment later', async () => {
  const ask = (text) => withConnection(async (connection) => (await connection.runAndReadAll(text)).getRowsJson());
  const repeatable = await repeatableFunctions();
  const names = await ask(
    "SELECT DISTINCT function_name FROM duckdb_functions() WHERE parameters = [] AND function_type IN ('scalar', 'macro')",
  );
  const calls = names.flat().filter((name) => repeatable.has(name));
  const values = () => Promise.all(calls.map((name) => ask(`SELECT '${name}', "${name}"()`).catch(() => name)));
  const first = await values();
  await setTimeout(5);
  expect(calls).toContain('pi');
  expect(await values()).toEqual(first);
});

it.each(["'now'::TIMESTAMP", "'now'::TIMESTAMPTZ", "'now'::TIME", "'today'::DATE"])(
  'can rely on DuckDB to refuse %s',
  (cast) => expect(query(`SELECT ${cast}`).toRows()).rejects.toThrow(/now|today/),
);

it('tells a column named localtime from the clock', async () => {
  const weather = people.withColumn('localtime', sql`born`);
  const cause = async (table) => (await table.schema()) && causeOf(table);
  expect(await cause(weather.select('id', 'localtime').join(people, 'id').orderBy('localtime'))).toBeUndefined();
  expect(await cause(Table.fromSql(sql`SELECT localtime FROM (SELECT id FROM ${weather})`))).toBe('reads localtime');
  expect(await cause(Table.fromSql(sql`SELECT localtime FROM ${weather} w(a, b, c, d)`))).toBe('reads localtime');
});

it('recomputes what DuckDB cannot serialize', async () => {
  expect(await causeOf(query('SELECT 1e999 AS x'))).toBe('cannot be analysed');
});

it('gives two readers of a random step the same rows', async () => {
  const drawn = query('SELECT id, "random"() AS x FROM $t').filter(sql`x < 2`);
  expect(await drawn.join(drawn, ['id', 'x']).count()).toBe(4);
});

it('summarizes a table', async () => {
  const [first] = await query('-- Each column.\nsummarize $t;').toRows();
  expect(first).toMatchObject({ column_name: 'id', min: '0', max: '3', count: 4 });
});

it('names the form of PIVOT that works', async () => {
  await expect(query('pivot $t on plan using count(*)').schema()).rejects.toThrow("ON label IN ('a', 'b')");
  const pivoted = query("pivot $t on plan in ('free', 'pro') using count(*) group by born");
  expect(await pivoted.toRows()).toMatchObject([{ free: 4, pro: 0 }]);
  expect(await causeOf(pivoted)).toBeUndefined();
});
