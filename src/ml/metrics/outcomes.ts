import { UserError } from '../../errors/user-error.ts';
import { isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { readNumbers } from '../memory/scan.ts';

export interface Metric<Input> {
  readonly higherIsBetter: boolean;
  /** Finishes the sentence "it is undefined, because …", for when `compute` gives NaN though there are rows. */
  readonly undefinedWhen?: string;
  compute(input: Input): number;
}

export interface OutcomeColumns {
  readonly labelCol: string;
  readonly predictionCol?: string | undefined;
  readonly weightCol?: string | undefined;
}

/** What happened and what was predicted, row by row. */
export interface Outcomes {
  readonly labels: Float64Array;
  /** Empty where no prediction column was named. */
  readonly predictions: Float64Array;
  /** Absent where every row counts once. */
  readonly weights: Float64Array | undefined;
}

/** Data rather than a function, because a call for each of millions of values costs more than the metric. */
export interface ValueRule {
  /** Finishes the sentence "the column must hold …". */
  readonly expected: string;
  readonly min: number;
  readonly max: number;
  readonly isWhole?: boolean;
}

const FINITE: ValueRule = { expected: 'a finite number', min: -Number.MAX_VALUE, max: Number.MAX_VALUE };
const WEIGHT: ValueRule = { expected: 'a finite weight of 0 or more', min: 0, max: Number.MAX_VALUE };

export function requireValues(values: Float64Array, name: string, { expected, min, max, isWhole }: ValueRule): void {
  let failures = 0;
  let example = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    const passes = value >= min && value <= max && (!isWhole || Math.floor(value) === value);
    if (!passes && failures++ === 0) example = value;
  }
  if (failures === 0) return;
  throw new UserError(
    `"${name}" must hold ${expected}, but does not in ${failures} of ${values.length} rows, where one value is ` +
      `${Number.isNaN(example) ? 'null or NaN' : example}. Correct those rows, or filter them out before evaluating.`,
  );
}

function numberColumn(schema: Schema, name: string): Sql {
  const column = requireColumn(schema, name);
  if (isNumeric(column) || column.type === 'boolean') return sql.id(name);
  throw new UserError(
    `metrics need "${name}" to hold numbers or booleans, but its type is ${column.type}. ` +
      'Cast it, or turn categories into indices with a StringIndexer.',
  );
}

/** Reads and checks the named columns, and reads the `scores` in the same scan. */
export async function readOutcomes(
  table: Table,
  { labelCol, predictionCol, weightCol }: OutcomeColumns,
  scores: readonly Sql[] = [],
): Promise<Outcomes & { readonly scores: readonly Float64Array[] }> {
  const schema = await table.schema();
  const names = [labelCol, predictionCol, weightCol].filter((name) => name !== undefined);
  const columns = await readNumbers(table, [...names.map((name) => numberColumn(schema, name)), ...scores]);
  const take = (name: string, rule: ValueRule): Float64Array => {
    const values = columns.shift()!;
    requireValues(values, name, rule);
    return values;
  };
  return {
    labels: take(labelCol, FINITE),
    predictions: predictionCol === undefined ? new Float64Array() : take(predictionCol, FINITE),
    weights: weightCol === undefined ? undefined : take(weightCol, WEIGHT),
    scores: columns,
  };
}

/** The weighted mean of a term over the rows, NaN where nothing has weight. */
export function meanOf({ labels, weights }: Outcomes, term: (row: number) => number): number {
  let sum = 0;
  let lost = 0;
  let totalWeight = 0;
  for (let row = 0; row < labels.length; row++) {
    const weight = weights ? weights[row]! : 1;
    if (weight === 0) continue;
    const value = weight * term(row);
    const next = sum + value;
    // Neumaier's compensation keeps the digits that a sum over millions of rows would drop.
    lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
    sum = next;
    totalWeight += weight;
  }
  return (Number.isFinite(sum) ? sum + lost : sum) / totalWeight;
}
