import { column } from '../../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';

// Each scan of a text file reads all its columns, so a question is asked of all columns in one scan.

/** The rows of a query whose one column is a list. DuckDB plans that far faster than a column for each item. */
export async function listsOf<Item = string | null>({ parts }: Sql, itemType = 'VARCHAR'): Promise<Item[][]> {
  const rows = await new Table({ kind: 'query', parts, schema: [column('items', `${itemType}[]`)] }).toRows();
  return rows.map(({ items }) => items);
}

/**
 * An expression of one column, or null where the column is. Two mentions of a column cancel in DuckDB's hash of an
 * expression, so that those of all columns collide and planning takes quadratic time. DuckDB does not look up the parts
 * of a THEN, and the tests make the count odd.
 */
export function unlessNull(value: string, expression: string): string {
  const mentions = expression.split(value).length - 1;
  if (mentions === 1) return expression;
  return `CASE ${mentions % 2 ? `WHEN ${value} IS NULL THEN NULL ` : ''}WHEN ${value} IS NOT NULL THEN ${expression} END`;
}

/** The items whose condition, in SQL, holds for some row. */
export async function whereAnyRow<T>(table: Table, items: readonly T[], condition: (item: T) => string): Promise<T[]> {
  if (items.length === 0) return [];
  const tests = rawSql(items.map((item) => `bool_or(${condition(item)})`).join(', '));
  const [holds] = await listsOf<boolean | null>(sql`SELECT [${tests}] FROM ${table}`, 'BOOLEAN');
  return items.filter((_, index) => holds![index]);
}

/** Several columns below each other, as `value`, with the `position` of each. `beside` is repeated for all of them. */
export function stacked(table: Table, values: readonly string[], beside: readonly string[] = []): Table {
  const columns = [`unnest(range(${values.length})) AS position`, `unnest([${values.join(', ')}]) AS value`, ...beside];
  return Table.fromSql(sql`SELECT ${rawSql(columns.join(', '))} FROM ${table}`);
}

export function groupsOf<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}
