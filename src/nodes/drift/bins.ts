import { presenceOf } from '../../ml/memory/readers.ts';
import { readColumns } from '../../ml/memory/scan.ts';
import { type Column, columnNames } from '../../table/schema.ts';
import { nameList, sql } from '../../table/sql.ts';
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
  const step = Math.floor(rows / SAMPLE_ROWS);
  // Hashed, because every nth row of a table by store and week may be the same week.
  // Sorted only to pack the rows, which would otherwise come a few to a chunk.
  const sample = sql`
    SELECT ${nameList(columnNames(columns))} FROM (SELECT *, row_number() OVER () AS "#row" FROM ${table})
    WHERE hash("#row") % ${step} = 0 ORDER BY "#row"`;
  const samples = await readColumns(step > 1 ? Table.fromSql(sample) : table, columns.map(presenceOf));
  return samples.map((numbers) => numbers.sort());
}
