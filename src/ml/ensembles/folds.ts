import { UserError } from '../../errors/user-error.ts';
import { type Column, findColumn, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isTime } from '../../table/time.ts';
import { shuffled } from '../../values/random.ts';
import { compareTexts, requireCategories } from '../columns/category.ts';
import { ORIGIN } from '../columns/target-totals.ts';
import { type ParamValues, param } from '../core/param.ts';
import { measureOf, numbersOf, type Reader, type Texts, textsOf } from '../memory/readers.ts';
import { readColumns } from '../memory/scan.ts';

export const foldParams = {
  groupCol: param.column('fit', "Rows that share a value stay in one fold. By default, the split's groups.").optional(),
  timeCol: param
    .column('fit', "Each fold is predicted from earlier rows alone. By default, the split's time and gap.")
    .optional(),
  seed: param.integer('Decides the folds.').default(0),
};

export const numFolds = param.integer('The folds for the out-of-fold predictions.', { min: 2, max: 100 }).default(5);

/** The columns in which a pipeline tells an ensemble what its split keeps apart. */
export const SPLIT_GROUP = '#split group';
export const SPLIT_TIME = '#split time';
/** A row's time less the split's gap. A model that predicts the row learns only from rows before that. */
export const SPLIT_CUTOFF = '#split cutoff';

/** Positions of rows, rising. */
export interface Fold {
  readonly train: Int32Array;
  readonly heldOut: Int32Array;
}

export interface Folds {
  readonly list: readonly Fold[];
  /** Each fold learns from the past alone, so none has seen the newest rows. */
  readonly isForward: boolean;
}

type FoldParams = ParamValues<typeof foldParams>;

function timesOf(time: Column): Reader<Float64Array> {
  if (isTime(time)) return measureOf(time, 'epoch', (value) => sql`epoch(${value})`);
  if (isNumeric(time)) return numbersOf(time);
  throw new UserError(`timeCol "${time.name}" must be a date, timestamp or number, but is ${time.type}. Cast it.`);
}

export function checkFoldColumns(schema: Schema, { groupCol, timeCol }: FoldParams): void {
  if (groupCol !== undefined && timeCol !== undefined)
    throw new UserError('the folds can keep groups together or follow time, not both. Set groupCol or timeCol.');
  if (groupCol !== undefined) requireCategories(schema, groupCol);
  if (timeCol !== undefined) timesOf(requireColumn(schema, timeCol));
}

function rowsWhere(count: number, holds: (row: number) => boolean): Int32Array {
  return new Int32Array(count).map((_, row) => row).filter(holds);
}

function foldsOf(foldOfRow: Int32Array, count: number): Fold[] {
  return Array.from({ length: count }, (_, fold) => ({
    train: rowsWhere(foldOfRow.length, (row) => foldOfRow[row] !== fold),
    heldOut: rowsWhere(foldOfRow.length, (row) => foldOfRow[row] === fold),
  }));
}

/** Deals the shuffled rows out like cards, one class after another. */
function byRow(rowCount: number, classes: Float64Array | undefined, count: number, seed: number): Fold[] {
  if (rowCount < count) throw new UserError(`there are only ${rowCount} rows for ${count} folds. Lower numFolds.`);
  const order = shuffled(rowCount, seed);
  if (classes) order.sort((a, b) => classes[a]! - classes[b]!);
  const foldOfRow = new Int32Array(rowCount);
  for (const [place, row] of order.entries()) foldOfRow[row] = place % count;
  return foldsOf(foldOfRow, count);
}

/** Gives each group, the largest first, to the lightest fold. With few groups there are few folds. */
function byGroup(groups: Texts, most: number, seed: number): Fold[] {
  const sizes = new Map<string | null, number>();
  for (const group of groups) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  if (sizes.size < 2) throw new UserError('the training rows are all of one group, so none can be held out. Use more.');
  const names = [...sizes.keys()].sort((a, b) => compareTexts(`${a}`, `${b}`));
  const order = Array.from(shuffled(names.length, seed), (at) => names[at]!);
  const loads = new Array<number>(Math.min(most, sizes.size)).fill(0);
  const folds = new Map<string | null, number>();
  for (const group of order.sort((a, b) => sizes.get(b)! - sizes.get(a)!)) {
    const lightest = loads.indexOf(Math.min(...loads));
    loads[lightest]! += sizes.get(group)!;
    folds.set(group, lightest);
  }
  return foldsOf(
    Int32Array.from(groups, (group) => folds.get(group)!),
    loads.length,
  );
}

/** Cuts the distinct times into one block more than there are folds. The first block takes the remainder. */
function byTime(times: Float64Array, cutoffs: Float64Array, most: number): Fold[] {
  if (times.includes(Number.NaN)) throw new UserError('some rows have no time. Fill it in, or filter them out.');
  const moments = Float64Array.from(new Set(times)).sort();
  const count = Math.min(most, moments.length - 1);
  const size = Math.floor(moments.length / (count + 1));
  const folds = Array.from({ length: count }, (_, fold): Fold => {
    const first = moments.length - (count - fold) * size;
    const heldOut = rowsWhere(
      times.length,
      (row) => times[row]! >= moments[first]! && times[row]! <= moments[first + size - 1]!,
    );
    const cutoff = heldOut.reduce((least, row) => Math.min(least, cutoffs[row]!), Number.POSITIVE_INFINITY);
    return { train: rowsWhere(times.length, (row) => times[row]! < cutoff), heldOut };
  }).filter(({ train }) => train.length > 0);
  if (folds.length > 0) return folds;
  throw new UserError('no training row has earlier rows to be predicted from. Train on a longer period.');
}

/** Folds of a table of fixed order. `classes` are the labels of a classifier. */
export async function makeFolds(
  table: Table,
  rows: { readonly count: number; readonly classes?: Float64Array; readonly splitColumns?: readonly string[] },
  { groupCol, timeCol, seed, numFolds: count }: FoldParams & { readonly numFolds: number },
): Promise<Folds> {
  const schema = await table.schema();
  if (groupCol === undefined && timeCol === undefined && rows.splitColumns?.some((name) => !findColumn(schema, name))) {
    throw new UserError(
      "trainOnly or a stage before the ensemble drops the hidden columns that hold the split's groups or times. " +
        'Keep all columns, as with SELECT *, or set groupCol or timeCol on the ensemble.',
    );
  }
  const time = groupCol === undefined ? findColumn(schema, timeCol ?? SPLIT_TIME) : undefined;
  if (time) {
    const cutoff = timeCol === undefined ? requireColumn(schema, SPLIT_CUTOFF) : time;
    const [times, cutoffs] = await readColumns(table, [timesOf(time), timesOf(cutoff)]);
    const [all, { classes }] = [byTime(times, cutoffs, count), rows];
    // A model that has seen one class gives scores so extreme that they would outweigh those of all other folds.
    const mixed = all.filter(({ train }) => classes && train.some((row) => classes[row] !== classes[train[0]!]));
    return { list: mixed.length > 0 ? mixed : all, isForward: true };
  }
  // The copies that resampling makes of a row must share its fold, or they would predict each other.
  const group = findColumn(schema, groupCol ?? SPLIT_GROUP) ?? findColumn(schema, ORIGIN);
  const [groups] = group ? await readColumns(table, [textsOf(group)]) : [];
  return {
    list: groups ? byGroup(groups, count, seed) : byRow(rows.count, rows.classes, count, seed),
    isForward: false,
  };
}
