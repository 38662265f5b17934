import { UserError } from '../../errors/user-error.ts';
import { isAllowed, warn } from '../../errors/warnings.ts';
import { readNumbers } from '../../ml/core/select-values.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { type Column, isNumeric, requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isTime } from '../../table/time.ts';
import { isMissing } from '../../table/verbs.ts';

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

function isOrdered(feature: Column): boolean {
  return isNumeric(feature) || isTime(feature);
}

/** A number that is equal for equal values, and for ordered ones keeps their order. A missing value gives null. */
function numberOf(column: Column, keepsOrder: boolean): Sql {
  const value = sql.id(column.name);
  const number = keepsOrder ? (isTime(column) ? sql`epoch(${value})` : value) : sql`hash(${value}) >> 11`;
  return keepsOrder && !isTime(column) ? number : sql`CASE WHEN NOT ${isMissing(column)} THEN ${number} END`;
}

/** For each row, the row before it in the order of the values, or -1. Equal values keep their order, and missing ones go last. */
function neighboursOf(values: Float64Array, mustBeEqual: boolean): Int32Array {
  const keys = values.map((value) => (Number.isNaN(value) ? Number.POSITIVE_INFINITY : value));
  const sorted = keys.toSorted();
  // A sort of numbers without a comparator is several times as fast, so each row finds its place afterwards.
  const [order, taken] = [new Int32Array(keys.length), new Int32Array(keys.length)];
  for (let row = 0; row < keys.length; row++) {
    let [low, high] = [0, keys.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle]! < keys[row]!) low = middle + 1;
      else high = middle;
    }
    order[low + taken[low]!++] = row;
  }
  const neighbours = new Int32Array(keys.length).fill(-1);
  for (let place = 1; place < keys.length; place++)
    if (!mustBeEqual || sorted[place] === sorted[place - 1]) neighbours[order[place]!] = order[place - 1]!;
  return neighbours;
}

/** The mean error of guessing each row's label from its neighbour's, or else blindly, from the row before it. */
function errorOf(labels: Float64Array, isRegression: boolean, neighbours?: Int32Array): number {
  let [sum, count] = [0, 0];
  for (let row = 0; row < labels.length; row++) {
    const from = neighbours && neighbours[row]! >= 0 ? neighbours[row]! : row - 1;
    if (from < 0) continue;
    sum += isRegression ? (labels[row]! - labels[from]!) ** 2 : Number(labels[row] !== labels[from]);
    count++;
  }
  return sum / count;
}

/**
 * The inputs that alone predict the label almost perfectly, judged on evenly spaced rows in a shuffled order. Each row's
 * label is guessed from its neighbour in the order of one input, which finds rules of any shape, and gives an id no credit.
 */
export async function findPerfectFeatures(
  rows: { readonly table: Table; readonly count: number },
  inputs: readonly Column[],
  { labelCol, task }: Pick<PredictionColumns, 'labelCol' | 'task'>,
): Promise<string[]> {
  const features = inputs.filter(({ name, type }) => name !== labelCol && !['vector', 'list', 'struct'].includes(type));
  if (rows.count < FEWEST_ROWS || features.length === 0) return [];
  const isRegression = task === 'regression';
  const sample = Table.fromSql(sql`
    SELECT * FROM (SELECT *, row_number() OVER () AS "#row" FROM ${rows.table})
    WHERE "#row" % ${Math.ceil(rows.count / SAMPLE_ROWS)} = 0`);
  const [draws, ...columns] = await readNumbers(sample, [
    sql`('0x' || left(md5("#row"::VARCHAR), 13))::BIGINT`,
    numberOf(requireColumn(await rows.table.schema(), labelCol), isRegression),
    ...features.map((feature) => numberOf(feature, isOrdered(feature))),
  ]);
  const order = [...draws!.keys()].sort((a, b) => draws![a]! - draws![b]!);
  const shuffled = (values: Float64Array): Float64Array => values.map((_, place) => values[order[place]!]!);
  const labels = shuffled(columns.shift()!);
  const blind = errorOf(labels, isRegression);
  // Names in order say nothing, so only a row of the same category counts as a neighbour.
  const errors = features.map((feature, index) =>
    errorOf(labels, isRegression, neighboursOf(shuffled(columns[index]!), !isOrdered(feature))),
  );
  return features.filter((_, index) => 1 - errors[index]! / blind >= NEARLY_PERFECT).map(({ name }) => name);
}

export async function warnOfPerfectFeatures(...judged: Parameters<typeof findPerfectFeatures>): Promise<void> {
  for (const name of await findPerfectFeatures(...judged)) {
    const message = `"${name}" alone predicts the label almost perfectly. Check that it is known before the label is.`;
    warn('perfectFeature', message, name);
  }
}
