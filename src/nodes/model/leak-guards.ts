import { hash } from 'node:crypto';
import { UserError } from '../../errors/user-error.ts';
import { isAllowed, warn } from '../../errors/warnings.ts';
import { compareTexts } from '../../ml/columns/category.ts';
import type { Reader, Texts } from '../../ml/memory/readers.ts';
import { measureOf, numbersOf, textsOf } from '../../ml/memory/readers.ts';
import { gather, isShort, readColumns } from '../../ml/memory/scan.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { type Column, isNumeric, requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isTime } from '../../table/time.ts';

const SAMPLE_ROWS = 5000;
/** Room for the number of any row of the sample. */
const ROW_BITS = 2 ** 13 - 1;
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

/** Numbers in the order of the values, or else the names of categories. */
function readerOf(input: Column): Reader<Float64Array | Texts> {
  if (isTime(input)) return measureOf(input, 'epoch', (value) => sql`epoch(${value})`);
  return isNumeric(input) ? numbersOf(input) : textsOf(input);
}

/** For each row, the last row before it with the same category, or -1. Names in order would say nothing. */
function lastAlike(texts: Texts): Int32Array {
  const lastRows = new Map<string | null, number>();
  return Int32Array.from(texts, (text, row) => {
    const last = lastRows.get(text) ?? -1;
    lastRows.set(text, row);
    return last;
  });
}

/** For each row, the row before it in the order of the numbers, or -1. Missing ones go last. */
function neighboursOf(numbers: Float64Array): Int32Array {
  // A sort without a comparator is several times as fast, so each number carries its row in its last bits.
  const keys = new Float64Array(numbers.length);
  const words = new Uint32Array(keys.buffer);
  for (let row = 0; row < keys.length; row++) {
    const number = Number.isNaN(numbers[row]) ? Infinity : numbers[row]! + 0;
    keys[row] = Math.max(-Number.MAX_VALUE, Math.min(number, Number.MAX_VALUE));
    words[2 * row] = (words[2 * row]! & ~ROW_BITS) | row;
  }
  keys.sort();
  const neighbours = new Int32Array(keys.length).fill(-1);
  for (let at = 2; at < words.length; at += 2) neighbours[words[at]! & ROW_BITS] = words[at - 2]! & ROW_BITS;
  return neighbours;
}

/** The positions of the sample's rows, in the order of a hash of their numbers in the table. */
function shuffledRows(count: number, step: number): Int32Array {
  const draws = Array.from({ length: count }, (_, row) => hash('md5', String((row + 1) * step)));
  return Int32Array.from(draws.keys()).sort((a, b) => compareTexts(draws[a]!, draws[b]!));
}

/** The mean error of guessing each row's label from its neighbour's, or else blindly, from the row before it. */
function errorOf(labels: Float64Array | Texts, isRegression: boolean, neighbours?: Int32Array): number {
  let [sum, count] = [0, 0];
  for (let row = 0; row < labels.length; row++) {
    const from = neighbours && neighbours[row]! >= 0 ? neighbours[row]! : row - 1;
    if (from < 0) continue;
    sum += isRegression ? (Number(labels[row]) - Number(labels[from])) ** 2 : Number(labels[row] !== labels[from]);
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
  const label = requireColumn(await rows.table.schema(), labelCol);
  const readers = [label.type === 'boolean' ? numbersOf(label) : readerOf(label), ...features.map(readerOf)];
  const step = Math.ceil(rows.count / SAMPLE_ROWS);
  const isWhole = await isShort(rows.table);
  const sample = isWhole
    ? rows.table
    : Table.fromSql(
        sql`SELECT * FROM (SELECT *, row_number() OVER () AS "#row" FROM ${rows.table}) WHERE "#row" % ${step} = 0`,
      );
  const columns = await readColumns(sample, readers);
  const order = shuffledRows(Math.floor(columns[0]!.length / (isWhole ? step : 1)), step).map((row) =>
    isWhole ? (row + 1) * step - 1 : row,
  );
  const [labels, ...values] = columns.map((column) => gather(column, order));
  const blind = errorOf(labels!, isRegression);
  const errors = values.map((own) =>
    errorOf(labels!, isRegression, Array.isArray(own) ? lastAlike(own) : neighboursOf(own)),
  );
  return features.filter((_, index) => 1 - errors[index]! / blind >= NEARLY_PERFECT).map(({ name }) => name);
}

export async function warnOfPerfectFeatures(...judged: Parameters<typeof findPerfectFeatures>): Promise<void> {
  for (const name of await findPerfectFeatures(...judged)) {
    const message = `"${name}" alone predicts the label almost perfectly. Check that it is known before the label is.`;
    warn('perfectFeature', message, name);
  }
}
