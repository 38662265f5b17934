import { streamChunks } from '../../table/duckdb/execute.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';

/** At this size, chance adds about 0.001 to a PSI. */
const SAMPLE_ROWS = 20_000;

/**
 * Each column's values in a sample of the rows, sorted, with NaN for the missing ones at the end. A column that is not
 * numeric gives 0 for every value.
 */
export async function sampleNumbers(table: Table, rows: number, columns: readonly Column[]): Promise<Float64Array[]> {
  if (columns.length === 0) return [];
  const values = columns.map((column) => {
    const value = sql.id(column.name);
    return isNumeric(column) ? sql`${value}::DOUBLE` : sql`(CASE WHEN ${value} IS NOT NULL THEN 0 END)::DOUBLE`;
  });
  // Hashed, because every nth row of a table by store and week may be the same week.
  // Sorted only to pack the rows, which would otherwise come a few to a chunk.
  const sample = Table.fromSql(sql`
    SELECT ${sql.join(values.map((value, index) => sql`${value} AS ${sql.id(`#${index}`)}`))}
    FROM (SELECT *, row_number() OVER () AS "#row" FROM ${table})
    WHERE hash("#row") % ${Math.max(1, Math.floor(rows / SAMPLE_ROWS))} = 0
    ORDER BY "#row"`);
  const samples = columns.map(() => new Float64Array(Math.min(rows, 3 * SAMPLE_ROWS)));
  let size = 0;
  for await (const chunk of streamChunks(sample.relation)) {
    for (const [index, target] of samples.entries()) chunk.copyNumbers(index, target, size);
    size += chunk.rowCount;
  }
  return samples.map((numbers) => numbers.subarray(0, size).sort());
}
