import { UserError } from '../../errors/user-error.ts';
import { runStatement } from '../../table/duckdb/execute.ts';
import { hasFixedOrder } from '../../table/query/row-order.ts';
import { nameList, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { whole } from '../../values/format.ts';

const EXAMPLES = 3;

/** For a query that scans a whole table on one thread, beside which the others would spin if it were streamed. */
export async function findsRow(query: Sql): Promise<boolean> {
  const { relation } = Table.fromSql(query).limit(1);
  return (await runStatement(relation, (text) => `SELECT count(*) FROM (${text})`)) > 0;
}

/** Whether neighbouring rows share a key, which in a table that is sorted by it needs no hash table. */
export function hasRepeats(sorted: Table, keys: readonly string[]): Promise<boolean> {
  const same = keys.map(sql.id).map((key) => sql`${key} = lag(${key}) OVER ()`);
  return findsRow(sql`SELECT 1 FROM ${sorted} QUALIFY ${sql.join(same, sql` AND `)}`);
}

/** Whether a table is sorted by keys that never repeat, as most are that come from a stored one. It then needs no sort. */
export async function isInKeyOrder(table: Table, keys: readonly string[]): Promise<boolean> {
  if (keys.length === 0 || !(await hasFixedOrder(table.relation))) return false;
  const key = keys.length === 1 ? sql.id(keys[0]!) : sql`row(${nameList(keys)})`;
  return !(await findsRow(sql`SELECT 1 FROM ${table} QUALIFY ${key} IS NULL OR ${key} <= lag(${key}) OVER ()`));
}

export async function hasNulls(table: Table, keys: readonly string[]): Promise<boolean> {
  const isNull = keys.map((key) => sql`${sql.id(key)} IS NULL`);
  return (await table.filter(sql.join(isNull, sql` OR `)).limit(1).count()) > 0;
}

export async function refuseRepeats(sorted: Table, keys: readonly string[], fix: string): Promise<void> {
  if (!(await hasRepeats(sorted, keys))) return;
  const texts = keys.map((key) => sql`${sql.id(key)}::VARCHAR`);
  const examples = await Table.fromSql(sql`
    SELECT list_value(${sql.join(texts)}) AS "#key", count(*) AS "#rows", count(*) OVER () AS "#total"
    FROM ${sorted.dropNulls(...keys)} GROUP BY ${nameList(keys)} HAVING count(*) > 1
    ORDER BY 2 DESC, 1 LIMIT ${EXAMPLES}`).toRows();
  const total: number = examples[0]?.['#total'] ?? 1;
  const shown = examples.map(
    (row) => `${row['#key'].map((text: string) => JSON.stringify(text)).join(' + ')} (${row['#rows']} rows)`,
  );
  const count = total === 1 ? '1 value repeats' : `${whole(total)} values repeat`;
  throw new UserError(`${keys.join(' + ')} must be unique, but ${count}, such as ${shown.join(', ')}.\n${fix}`);
}
