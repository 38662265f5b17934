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

/** Evaluates expressions in one scan, each into an array of its own, with NaN for null. */
export async function readNumbers(table: Table, expressions: readonly Sql[]): Promise<Float64Array[]> {
  const selected = table.select(
    ...expressions.map((value, index) => sql`(${value})::DOUBLE AS ${sql.id(`c${index}`)}`),
  );
  const pieces = expressions.map((): Float64Array[] => []);
  let rowCount = 0;
  for await (const chunk of streamChunks(selected.relation)) {
    for (const [column, list] of pieces.entries()) list.push(chunk.numbers(column));
    rowCount += chunk.rowCount;
  }
  return pieces.map((list) => {
    const numbers = new Float64Array(rowCount);
    let offset = 0;
    for (const piece of list.splice(0)) {
      numbers.set(piece, offset);
      offset += piece.length;
    }
    return numbers;
  });
}
