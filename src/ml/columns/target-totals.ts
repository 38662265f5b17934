import { UserError } from '../../errors/user-error.ts';
import { rowHash } from '../../table/row-hash.ts';
import { requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { labelValues } from '../core/classes.ts';
import { aggregate, streamValues } from '../core/select-values.ts';
import { noRows } from '../core/training-data.ts';
import { textsOf } from '../memory/readers.ts';
import { compareTexts } from './category.ts';
import { countCategories } from './category-counts.ts';
import { indexOfText } from './lookup.ts';

export const FOLD = '#fold';

/** Where resampling has copied rows: a value that a row shares with its copies alone. */
export const ORIGIN = '#origin';

/**
 * Adds each row's fold. It follows from the row's values, so the order of the rows does not matter. The copies of a row
 * share a fold, or each would be encoded from its own label.
 */
export async function withFolds(table: Table, numFolds: number, seed: number, hasCopies = false): Promise<Table> {
  const keys = (await table.schema()).flatMap(({ name, type }) => (type === 'vector' ? [] : [name]));
  const hash = rowHash(keys.includes(ORIGIN) ? [ORIGIN] : keys.sort(compareTexts), seed);
  const byHash = table.withColumn(FOLD, sql`floor(${hash} * ${numFolds})`);
  if (hasCopies || keys.includes(ORIGIN)) return byHash;
  const [[hasTwins]] = (await aggregate(table, [[sql`count(DISTINCT ${hash}) < count(*)`]])) as [[boolean]];
  if (!hasTwins) return byHash;
  // Equal rows go to the folds in turn. If they shared a fold, their encoding would give away their label.
  const turn = sql`row_number() OVER (PARTITION BY "#hash" ORDER BY "#position") - 1`;
  const numbered = Table.fromSql(sql`SELECT *, row_number() OVER () AS "#position", ${hash} AS "#hash" FROM ${table}`);
  return Table.fromSql(sql`
    SELECT * EXCLUDE ("#position", "#hash"), (floor("#hash" * ${numFolds}) + ${turn}) % ${numFolds} AS ${sql.id(FOLD)}
    FROM ${numbered} ORDER BY "#position"`);
}

interface TargetParams {
  readonly labelCol: string;
  readonly targetType: 'binary' | 'continuous';
  readonly numFolds: number;
}

/** The rows and the sum of their labels, at `slot * numFolds + fold`. The slot after the last category is null's. */
export interface TargetTotals {
  readonly categories: readonly string[];
  readonly numFolds: number;
  readonly counts: Float64Array;
  readonly sums: Float64Array;
}

/** Of two whole numbers, such as 1 and 2, the greater counts as 1. */
async function targetOf(table: Table, { labelCol, targetType }: TargetParams): Promise<Sql> {
  const label = sql`${sql.id(labelCol)}::DOUBLE`;
  const values = targetType === 'binary' ? await labelValues(table, labelCol) : [];
  if (values.length !== 2 || !values.every(Number.isInteger)) return label;
  return sql`((${label} - ${values[0]}) / ${values[1]! - values[0]!})`;
}

function checkLabels(labels: Float64Array, { labelCol, targetType }: TargetParams): void {
  const odd = labels.find((label) => (targetType === 'binary' ? label !== 0 && label !== 1 : !Number.isFinite(label)));
  if (odd === undefined) return;
  if (!Number.isFinite(odd))
    throw new UserError(`the label "${labelCol}" is null, NaN or infinite in a row. Filter it out.`);
  throw new UserError(
    `the label "${labelCol}" holds ${odd}, not 0 or 1. For a quantity, set targetType to "continuous".`,
  );
}

/** `folded` is the table with its folds. Summed here in row order, because the last digits of DuckDB's sums depend on its threads. */
export async function targetTotals(
  table: Table,
  inputs: readonly string[],
  params: TargetParams,
  folded = table.withColumn(FOLD, 0),
): Promise<TargetTotals[]> {
  const { numFolds } = params;
  const schema = await table.schema();
  const readers = inputs.map((name) => textsOf(requireColumn(schema, name)));
  const columns = (await countCategories(table, readers)).map((found, position) => {
    if (found.size === 0) throw noRows();
    const categories = [...found.keys()].filter((text) => text !== null).sort(compareTexts);
    const length = (categories.length + 1) * numFolds;
    const slot = sql`coalesce(${indexOfText(categories, readers[position]!.expressions()[0]!)}, ${categories.length})`;
    return { categories, numFolds, slot, counts: new Float64Array(length), sums: new Float64Array(length) };
  });
  const values = [await targetOf(table, params), sql`${sql.id(FOLD)}::DOUBLE`, ...columns.map(({ slot }) => slot)];
  for await (const chunk of streamValues(folded, values)) {
    const [labels, folds] = [chunk.numbers(0), chunk.numbers(1)];
    checkLabels(labels, params);
    for (const [position, { counts, sums }] of columns.entries()) {
      const slots = chunk.numbers(position + 2);
      for (let row = 0; row < chunk.rowCount; row++) {
        const cell = slots[row]! * numFolds + folds[row]!;
        counts[cell]!++;
        sums[cell]! += labels[row]!;
      }
    }
  }
  return columns;
}

/** The smoothed mean label of each category, then of null, then of an unseen category, without the rows of one fold. */
export function encodingsOf(
  { categories, numFolds, counts, sums }: TargetTotals,
  smoothing: number,
  heldOut = -1,
): number[] {
  const total = (cells: Float64Array): number =>
    cells.reduce((sum, cell, index) => (index % numFolds === heldOut ? sum : sum + cell), 0);
  // With every row in the one fold, any mean would be of their own labels.
  const overall = total(counts) > 0 ? total(sums) / total(counts) : 0;
  return Array.from({ length: categories.length + 2 }, (_, slot) => {
    const [start, end] = [slot * numFolds, (slot + 1) * numFolds];
    const count = total(counts.subarray(start, end));
    return count > 0 ? (total(sums.subarray(start, end)) + smoothing * overall) / (count + smoothing) : overall;
  });
}
