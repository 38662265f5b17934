import { sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { rounded } from './for-report.ts';
import { type Measure, weightOf } from './scores.ts';

/** A residual is the label minus the prediction. */
export interface Residuals {
  /** A sample of the rows. */
  readonly points: readonly (readonly [prediction: number, label: number])[];
  /** All rows by their weight, in bins of equal width. The outer two hold all that lies beyond them too. */
  readonly histogram: { readonly start: number; readonly width: number; readonly counts: readonly number[] };
}

const MOST_POINTS = 1500;
const BINS = 40;
/** The share of rows at each end that may lie beyond the bins, so that one outlier does not squeeze the rest. */
const TAIL = 0.005;

export async function diagnoseResiduals(predictions: Table, columns: Measure): Promise<Residuals> {
  const pairs = predictions.select({
    prediction: sql`${sql.id(columns.predictionCol)}::DOUBLE`,
    label: sql`${sql.id(columns.labelCol)}::DOUBLE`,
    weight: weightOf(columns),
  });
  // Drawn by position, because a draw by value would take equal rows all or not at all.
  const sample = await Table.fromSql(sql`
    SELECT prediction, label FROM (SELECT *, row_number() OVER () AS position FROM ${pairs})
    ORDER BY hash(position) LIMIT ${MOST_POINTS}`).toRows();
  const sorted = sample.map(({ prediction, label }) => label - prediction).sort((a, b) => a - b);
  const cut = Math.floor(sorted.length * TAIL);
  const start = sorted[cut]!;
  const width = (sorted.at(-1 - cut)! - start) / BINS || 1;
  const bin = sql`least(greatest(floor((label - prediction - ${start}::DOUBLE) / ${width}::DOUBLE), 0), ${BINS - 1})`;
  const counts = Array.from({ length: BINS }, () => 0);
  for (const row of await pairs.select('weight', { bin }).groupBy('bin').agg({ rows: sql`sum(weight)` }).toRows())
    counts[row.bin] = rounded(row.rows);
  return { points: sample.map(({ prediction, label }) => [prediction, label]), histogram: { start, width, counts } };
}
