import { UserError } from '../../errors/user-error.ts';
import { type Column, findColumn, isNumeric, requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { type OutcomeColumns, type Outcomes, readOutcomes, requireValues, type ValueRule } from './outcomes.ts';

/** More than this, and the column most likely holds quantities. A confusion matrix grows with the square. */
const MOST_CLASSES = 5000;
const PROBABILITY: ValueRule = { expected: 'probabilities from 0 to 1', min: 0, max: 1 };
const SCORE: ValueRule = { expected: 'a score for each class', min: -Infinity, max: Infinity };

export interface ClassColumns extends OutcomeColumns {
  /** A vector or list with a score for each class, or one number: the probability of class 1 of two. */
  readonly probabilityCol?: string | undefined;
  /** The class that counts as positive, 1 by default. */
  readonly positiveIndex?: number | undefined;
}

export interface ClassOutcomes extends Outcomes {
  /** An array for each class. Empty unless scores were asked for. */
  readonly scores: readonly Float64Array[];
  readonly numClasses: number;
  readonly positiveIndex: number;
}

/** Ranking takes any numbers, but a loss needs probabilities. */
export type Evidence = 'predictions' | 'scores' | 'probabilities';

async function classScores(table: Table, column: Column): Promise<Sql[]> {
  const value = sql.id(column.name);
  const items = (length: number, item: (index: number) => Sql): Sql[] => Array.from({ length }, (_, at) => item(at));
  if (isNumeric(column)) return [sql`1 - ${value}::DOUBLE`, value];
  if (column.meta?.vector?.layout === 'dense') return items(column.meta.vector.size, (at) => denseItem(value, at));
  if (/^(DOUBLE|FLOAT|\w*INT\w*|DECIMAL\(.*\))\[\d*\]$/.test(column.sqlType)) {
    const [longest] = await table.select({ size: sql`coalesce(max(len(${value})), 2)` }).toRows();
    return items(longest!.size, (at) => sql`${value}[${at + 1}]`);
  }
  throw new UserError(
    `"${column.name}" must be a dense vector, a list of numbers or a number, but is ${column.sqlType}. ` +
      "Name the model's probability column.",
  );
}

async function scoresOf(table: Table, probabilityCol: string | undefined): Promise<Sql[]> {
  if (probabilityCol === undefined) {
    throw new UserError('these metrics need probabilities, but no probabilityCol is set. Set it, or use "accuracy".');
  }
  const scores = await classScores(table, requireColumn(await table.schema(), probabilityCol));
  if (scores.length >= 2) return scores;
  throw new UserError(`"${probabilityCol}" must hold a score for each class, but holds ${scores.length}.`);
}

function largest(values: Float64Array): number {
  let most = 0;
  for (let row = 0; row < values.length; row++) if (values[row]! > most) most = values[row]!;
  return most;
}

/** Reads only the columns that the `needs` call for. */
export async function readClassOutcomes(
  table: Table,
  columns: ClassColumns,
  needs: readonly Evidence[],
): Promise<ClassOutcomes> {
  const { labelCol, predictionCol = 'prediction', probabilityCol, weightCol, positiveIndex = 1 } = columns;
  const schema = await table.schema();
  const outcomes = await readOutcomes(
    table,
    { labelCol, weightCol, predictionCol: needs.includes('predictions') ? predictionCol : undefined },
    needs.some((need) => need !== 'predictions') ? await scoresOf(table, probabilityCol) : [],
  );
  const { labels, predictions, scores } = outcomes;
  const scoreRule = needs.includes('probabilities') ? PROBABILITY : SCORE;
  for (const values of scores) requireValues(values, probabilityCol!, scoreRule);

  // The model's classes come first, so that rows which lack one do not turn three classes into two.
  const modelClasses = scores.length || (probabilityCol && findColumn(schema, probabilityCol)?.meta?.vector?.size);
  const max = (modelClasses || MOST_CLASSES) - 1;
  const classRule = { expected: `a class index from 0 to ${max}`, min: 0, max, isWhole: true };
  requireValues(labels, labelCol, classRule);
  requireValues(predictions, predictionCol, classRule);
  const namedClasses = requireColumn(schema, labelCol).meta?.labels?.length ?? 0;
  const numClasses = modelClasses || Math.max(2, namedClasses, largest(labels) + 1, largest(predictions) + 1);
  if (!Number.isInteger(positiveIndex) || positiveIndex < 0 || positiveIndex >= numClasses) {
    throw new UserError(`the positive class must be an index from 0 to ${numClasses - 1}, not ${positiveIndex}.`);
  }
  return { ...outcomes, numClasses, positiveIndex };
}
