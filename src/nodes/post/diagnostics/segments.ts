import { readNumbers } from '../../../ml/memory/scan.ts';
import type { MetricRows } from '../../../ml/metrics/compute-metrics.ts';
import type { StoredMetrics } from '../../../store/runs.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { storedScores } from './scores.ts';

export interface Segments {
  readonly column: string;
  /** The largest first. Beyond a few, the smallest stand together in the last place. */
  readonly groups: readonly { readonly name: string; readonly rows: number; readonly metrics: StoredMetrics }[];
}

const MOST_SEGMENTS = 20;

/** The metrics for each value of a column. `all` are the same rows as `predictions`, in their order. */
export async function segmentScores(all: MetricRows, predictions: Table, column: string): Promise<Segments> {
  const segment = sql`coalesce(${sql.id(column)}::VARCHAR, '(missing)')`;
  const sizes = predictions.select({ segment }).groupBy('segment').agg({ lack: sql`-count(*)` });
  const largest = (await sizes.orderBy('lack', 'segment').limit(MOST_SEGMENTS).toRows()).map((row) => row.segment);
  const [places] = await readNumbers(predictions, [
    sql`coalesce(list_position(${largest}, ${segment}) - 1, ${largest.length})`,
  ]);
  const members = [...largest, '(all others)'].map((name) => ({ name, rows: [] as number[] }));
  for (let row = 0; row < places!.length; row++) members[places![row]!]!.rows.push(row);
  const groups = members
    .filter(({ rows }) => rows.length > 0)
    .map(({ name, rows }) => ({ name, rows: rows.length, metrics: storedScores(all.pick(rows).measure()) }));
  return { column, groups };
}
