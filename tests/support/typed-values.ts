import fc from 'fast-check';
import { withConnection } from '../../src/table/duckdb/database.ts';
import { runStatement } from '../../src/table/duckdb/execute.ts';
import { rawSql, sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

export const query = (text) => Table.fromSql(rawSql(text));

/** DuckDB's own text for each value, which has every digit. */
export async function textsOf(table) {
  const rows = await Table.fromSql(sql`SELECT hex(COLUMNS(*)::VARCHAR) FROM ${table}`).toRows();
  const decode = (hex) => hex && Buffer.from(hex, 'hex').toString();
  return rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, hex]) => [name, decode(hex)])));
}

export async function typesOf(table) {
  return Object.fromEntries((await table.schema()).map(({ name, sqlType }) => [name, sqlType]));
}

/** Parquet as DuckDB writes it by itself. */
export function copyToParquet(table, path) {
  return runStatement(table.relation, (text) => `COPY (${text}) TO '${path}' (FORMAT parquet)`);
}

const LEAST_MICROSECONDS = 'to_microseconds(-9223372036854775807 - 1)';
const MORE_EXTREMES = {
  negative_interval: ["TIMESTAMP '2020-01-01' - TIMESTAMP '2020-03-01 10:00:00.000001'", 'to_hours(1500)'],
  longest_interval: [
    `to_months(-2147483647) + to_days(-2147483647) + ${LEAST_MICROSECONDS}`,
    'to_months(-13) + to_days(2147483647) + to_microseconds(9223372036854775807)',
  ],
  sum: ['-1::HUGEINT', '9007199254740993::HUGEINT'],
  endless: ["'-infinity'::TIMESTAMP_NS", "'infinity'::TIMESTAMP_NS"],
  endless_date: ["'-infinity'::DATE", "'infinity'::DATE"],
  odd_double: ["'-0.0'::DOUBLE", "'nan'::DOUBLE"],
  odd_text: ["chr(65279) || 'a'", "''"],
  close_decimal: ['0.10000000000000000001', '0.10000000000000000002'],
};

/** Every type, with its least value, its greatest and a null. */
export async function everyType() {
  const more = Object.entries(MORE_EXTREMES).map(([name, values]) => `unnest([${values}, NULL]) AS ${name}`);
  await withConnection((connection) =>
    connection.run(`CREATE TABLE IF NOT EXISTS every_type AS FROM test_all_types() POSITIONAL JOIN (SELECT ${more})`),
  );
  return query('FROM every_type');
}

/** The last makes the value null in the last row, whatever it is. */
const WRAPPERS = [
  (value) => `[${value}, NULL, ${value}]`,
  (value) => `list_reverse([${value}, NULL])[2:]`,
  (value) => `array_value(${value}, NULL)`,
  (value) => `{'it''s "x"': ${value}, n: 1}`,
  (value) => `MAP {'k': ${value}}`,
  (value) => `union_value(member := ${value})`,
  (value) => `[${value}][1 + (bool IS NULL)::INT]`,
];

/** Tables of a few columns of {@link everyType}, each nested up to three deep. */
export async function nestedTables() {
  const names = Object.keys(await typesOf(await everyType()));
  const value = fc
    .tuple(fc.constantFrom(...names), fc.array(fc.constantFrom(...WRAPPERS), { minLength: 1, maxLength: 3 }))
    .map(([name, wrappers]) => wrappers.reduce((inner, wrap) => wrap(inner), `"${name}"`));
  return fc
    .array(value, { minLength: 1, maxLength: 4 })
    .map((values) => `SELECT ${values.map((each, index) => `${each} AS c${index}`).join(', ')} FROM every_type`);
}
