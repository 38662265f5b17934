import type { Chunk } from '../../table/duckdb/chunk.ts';
import { streamChunks } from '../../table/duckdb/execute.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';

// Values go by position, under names that no user's column is likely to have.
function selectValues(table: Table, values: readonly Sql[]): Table {
  const named = values.map((value, index) => sql`${value} AS ${sql.id(`#${index}`)}`);
  return Table.fromSql(sql`SELECT ${sql.join(named)} FROM ${table}`);
}

/** Chunks with a column for each expression. */
export function streamValues(table: Table, values: readonly Sql[]): AsyncGenerator<Chunk> {
  return streamChunks(selectValues(table, values).relation);
}

/** Computes groups of aggregates in one scan, and gives the results in the same groups. */
export async function aggregate<Results extends readonly unknown[]>(
  table: Table,
  groups: readonly (readonly Sql[])[],
): Promise<Results[]> {
  if (groups.length === 0) return [];
  const [row] = await selectValues(table, groups.flat()).toRows();
  const results = Object.values(row!).values();
  return groups.map((group) => group.map(() => results.next().value) as unknown as Results);
}
