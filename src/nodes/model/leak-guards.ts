import { UserError } from '../../errors/user-error.ts';
import { isAllowed, warn } from '../../errors/warnings.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';
import { mapInBatches } from '../../values/concurrency.ts';

const SAMPLE_ROWS = 5000;
/** With fewer rows, one feature may well be perfect by chance. */
const FEWEST_ROWS = 50;
/** The share of the baseline's error that a suspicious feature removes. */
const NEARLY_PERFECT = 0.98;

export function refuseLabelAsInput(
  allow: readonly string[],
  inputs: readonly string[],
  labels: readonly string[],
): void {
  const leak = inputs.find(
    (name) => labels.includes(name) && !isAllowed(allow, { code: 'labelAsInput', subject: name }),
  );
  if (leak === undefined) return;
  throw new UserError(
    `the label "${leak}" is among the model's inputs, so its scores would mean nothing. ` +
      `Remove it from inputCols, or add 'labelAsInput:${leak}' to the pipeline's allow list.`,
  );
}

/**
 * How much of the error of guessing blindly is gone when each row's label is guessed from its neighbour in the order of
 * one feature. That finds rules of any shape, and gives an id no credit.
 */
function errorRemoved(sample: Table, feature: Column, label: Sql, task: PredictionColumns['task']): Sql {
  const miss = (guess: Sql): Sql =>
    task === 'regression' ? sql`avg(pow(y::DOUBLE - ${guess}::DOUBLE, 2))` : sql`avg((y <> ${guess})::INTEGER)`;
  // Names in order say nothing, so only a row of the same category counts as a neighbour.
  const isOrdered = isNumeric(feature) || feature.type === 'date' || feature.type === 'timestamp';
  const value = sql`CASE WHEN NOT ${isMissing(feature)} THEN ${sql.id(feature.name)} END`;
  const neighbours = isOrdered ? sql`ORDER BY ${value}, "#draw"` : sql`PARTITION BY ${value} ORDER BY "#draw"`;
  return sql`(
    SELECT 1 - ${miss(sql`coalesce(near, blind)`)} / nullif(${miss(sql`blind`)}, 0)
    FROM (SELECT ${label} AS y, lag(${label}) OVER (${neighbours}) AS near, lag(${label}) OVER (ORDER BY "#draw") AS blind FROM ${sample})
  )`;
}

/** The inputs that alone predict the label almost perfectly, judged on evenly spaced rows. */
export async function findPerfectFeatures(
  rows: { readonly table: Table; readonly count: number; materialize(table: Table): Promise<Table> },
  inputs: readonly Column[],
  { labelCol, task }: Pick<PredictionColumns, 'labelCol' | 'task'>,
): Promise<string[]> {
  const features = inputs.filter(({ name, type }) => name !== labelCol && !['vector', 'list', 'struct'].includes(type));
  if (rows.count < FEWEST_ROWS || features.length === 0) return [];
  const columns = rows.table.select(labelCol, ...features.map(({ name }) => name));
  const sample = await rows.materialize(
    Table.fromSql(sql`
      SELECT *, md5("#row"::VARCHAR) AS "#draw" FROM (SELECT *, row_number() OVER () AS "#row" FROM ${columns})
      WHERE "#row" % ${Math.ceil(rows.count / SAMPLE_ROWS)} = 0`),
  );
  const shares = await mapInBatches(features, async (feature): Promise<number> => {
    const [row] = await Table.fromSql(
      sql`SELECT ${errorRemoved(sample, feature, sql.id(labelCol), task)} AS share`,
    ).toRows();
    return row!.share;
  });
  return features.filter((_, index) => shares[index]! >= NEARLY_PERFECT).map(({ name }) => name);
}

export async function warnOfPerfectFeatures(...judged: Parameters<typeof findPerfectFeatures>): Promise<void> {
  for (const name of await findPerfectFeatures(...judged)) {
    const message = `"${name}" alone predicts the label almost perfectly. Check that it is known before the label is.`;
    warn('perfectFeature', message, name);
  }
}
