import { streamChunks } from '../../table/duckdb/execute.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';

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
