import { materialized } from '../../table/computed.ts';
import { streamChunks } from '../../table/duckdb/execute.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { DriftBin } from './ids.ts';

const NUMBER_BINS = 10;
/** Stands in for the share of an empty bin, whose logarithm would be infinite. */
const SMALLEST_SHARE = 1e-4;

/** The deciles of sorted numbers, each once. A bin holds the numbers above one edge, up to and including the next. */
export function decileEdges(sorted: Float64Array): number[] {
  const finite = sorted.filter(Number.isFinite);
  if (finite.length === 0) return [];
  const deciles = Array.from(
    { length: NUMBER_BINS - 1 },
    (_, index) => finite[Math.ceil(((index + 1) * finite.length) / NUMBER_BINS) - 1]!,
  );
  const [lowest] = deciles as [number];
  // A value that fills the first bin alone gets an edge just below it, or a fall beneath it would go unnoticed.
  const below = finite[0] === lowest ? [lowest - Math.max(Math.abs(lowest), 1e-300) * 1e-9] : [];
  return [...new Set([...below, ...deciles])].filter(Number.isFinite);
}

/** The share of sorted numbers in each bin, and last the share of NaN. */
export function binShares(sorted: Float64Array, edges: readonly number[]): number[] {
  const counts = new Array<number>(edges.length + 2).fill(0);
  let bin = 0;
  for (const value of sorted) {
    if (Number.isNaN(value)) bin = edges.length + 1;
    while (bin < edges.length && value > edges[bin]!) bin++;
    counts[bin]!++;
  }
  return counts.map((count) => count / sorted.length);
}

export function binLabels(edges: readonly number[]): string[] {
  const texts = edges.map((edge) => String(Number(edge.toPrecision(6))));
  if (texts.length === 0) return ['present'];
  const upTo = texts.map((text, index) => (text === texts[index + 1] ? `< ${text}` : `≤ ${text}`));
  return [...upTo, `> ${texts.at(-1)}`];
}

/** The population stability index: Σ (test − train) · ln(test / train). */
export function psiOf(bins: readonly DriftBin[]): number {
  return bins.reduce((sum, bin) => {
    const [train, test] = [Math.max(bin.train, SMALLEST_SHARE), Math.max(bin.test, SMALLEST_SHARE)];
    return sum + (test - train) * Math.log(test / train);
  }, 0);
}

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

/**
 * For each expression, a table of its distinct `text` values and their `count`. One scan serves all, because a query on
 * a wide table takes long to plan.
 */
export async function countTexts(table: Table, texts: readonly Sql[]): Promise<Table[]> {
  if (texts.length === 0) return [];
  const stacked = sql`SELECT unnest(range(${texts.length})) AS position, unnest([${sql.join(texts)}]) AS text FROM ${table}`;
  const counts = await materialized(
    Table.fromSql(sql`SELECT position, text, count(*) AS count FROM (${stacked}) GROUP BY ALL ORDER BY position`),
  );
  return texts.map((_, position) => counts.filter(sql`position = ${position}`));
}
