import { computeMetrics } from '../../ml/metrics/compute-metrics.ts';
import type { Trained } from '../../pipeline/definition.ts';
import { rowHash } from '../../table/row-hash.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';

/** A copy of the rows, in which this column's values have changed places. Without a column, an intact one. */
export interface Shuffle {
  readonly column?: string;
  readonly seed: number;
}

const [COPY, SEED, POSITION] = ['#copy', '#seed', '#position'];
/** Copies are predicted together, because planning a model's query takes longer than running it on a few rows. */
const ROWS_AT_ONCE = 500_000;

/** A seeded sample, numbered from 1. */
function draw(rows: Table, count: number, seed: number): Table {
  const position = sql.id(POSITION);
  const order = rowHash([POSITION], seed);
  const numbered = Table.fromSql(sql`SELECT *, row_number() OVER () AS ${position} FROM ${rows}`);
  return numbered.orderBy(order).limit(count).withColumn(POSITION, sql`row_number() OVER (ORDER BY ${order})`);
}

function stack(rows: Table, shuffles: readonly Shuffle[]): Table {
  const [copy, position] = [sql.id(COPY), sql.id(POSITION)];
  const copies = Table.fromRows(shuffles.map(({ seed }, index) => ({ [COPY]: index, [SEED]: seed })));
  const donors = sql`
    SELECT * REPLACE (row_number() OVER (PARTITION BY ${copy} ORDER BY ${rowHash([SEED, POSITION], 0)}) AS ${position})
    FROM ${rows}, ${copies}`;
  return rows.withSchema((schema) => {
    const values = schema.map(({ name }) => {
      const shuffledIn = shuffles.flatMap(({ column }, index) => (column === name ? index : []));
      const [id, isShuffled] = [sql.id(name), shuffledIn.length > 0 ? sql`${copy} IN ${shuffledIn}` : sql`false`];
      return sql`CASE WHEN ${isShuffled} THEN donor.${id} ELSE own.${id} END AS ${id}`;
    });
    return Table.fromSql(
      sql`SELECT ${copy}, ${sql.join(values)} FROM ${rows} own JOIN (${donors}) donor USING (${position})`,
    ).withColumns(schema.map(({ name, meta }) => ({ name, value: sql.id(name), meta })));
  });
}

/** The metric on the model's held-out rows, once for each shuffle. */
export async function scoreShuffled(
  { columns, scoring, heldOut }: Trained,
  shuffles: readonly Shuffle[],
  { metric, mostRows, seed }: { readonly metric: string; readonly mostRows: number; readonly seed: number },
): Promise<number[]> {
  const parts = await heldOut();
  const { labelCol, predictionCol, probabilityCol } = columns;
  const counts = await Promise.all(parts.map(({ rows }) => rows.count()));
  const total = counts.reduce((sum, count) => sum + count, 0);
  const share = Math.min(1, mostRows / total);
  const size = Math.ceil(ROWS_AT_ONCE / (total * share));
  const scores: number[] = [];
  for (let start = 0; start < shuffles.length; start += size) {
    const batch = shuffles.slice(start, start + size);
    const held: Table[] = [];
    for (const [index, { rows, predict }] of parts.entries()) {
      const predicted = predict(stack(draw(rows, Math.ceil(counts[index]! * share), seed), batch), [COPY, POSITION])
        .orderBy(COPY, POSITION)
        .select(
          ...new Set(
            [COPY, labelCol, predictionCol, probabilityCol, scoring.weightCol].filter((name) => name !== undefined),
          ),
        );
      held.push(Table.fromArrow(await predicted.toArrow()));
    }
    const all = held[0]!.union(...held.slice(1));
    for (const copy of batch.keys())
      scores.push(
        (await computeMetrics(all.filter(sql`${sql.id(COPY)} = ${copy}`), [metric], { ...columns, ...scoring }))[
          metric
        ]!,
      );
  }
  return scores;
}
