import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import type { Derived } from '../memory/derived.ts';
import { derive } from '../memory/derived.ts';

/** A number as a DOUBLE that is null where it is missing. DuckDB ranks NaN above infinity, which no stage wants. */
export function nanAsNull(value: Sql): Sql {
  return sql`nullif(${value}::DOUBLE, ${Number.NaN})`;
}

/** A number as a DOUBLE that is NaN where it is missing, as in a vector. */
export function nullAsNan(value: Sql): Sql {
  return sql`coalesce(${value}::DOUBLE, ${Number.NaN})`;
}

/** An expression that fails the query, with a message that shows the row's value between two texts. */
export function failOn(before: string, value: Sql, after: string): Sql {
  return sql`error(${before} || coalesce(to_json(${value})::VARCHAR, 'null') || ${after})`;
}

/** Keeps the rows that meet every condition. */
export function keepRows(table: Table, conditions: readonly Sql[]): Table {
  return table.filter(sql.join(conditions, sql` AND `));
}

/** Adds columns of indices. With `skip`, it drops the rows that got no index. */
export function withIndices(table: Table, columns: readonly Derived[], handleInvalid: string): Table {
  const indexed = derive(table, columns);
  const hasIndex = columns.map(({ column: { name } }) => sql`${sql.id(name)} IS NOT NULL`);
  return handleInvalid === 'skip' ? keepRows(indexed, hasIndex) : indexed;
}
