import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, findColumn, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { type Classes, declaredClasses, type Label, positiveIndexOf } from '../core/classes.ts';
import { toClassIndices } from '../core/training-data.ts';
import { type OutcomeColumns, type Outcomes, readOutcomes, requireValues, type ValueRule } from './outcomes.ts';

/** A column with more classes most likely holds quantities. A confusion matrix grows with the square of the count. */
const MOST_CLASSES = 5000;
const PROBABILITY: ValueRule = { expected: 'probabilities from 0 to 1', min: 0, max: 1 };
const SCORE: ValueRule = { expected: 'a score for each class', min: -Infinity, max: Infinity };

export interface ClassColumns extends OutcomeColumns, Partial<Omit<Classes, 'positiveLabel'>> {
  /** A vector or list with a score for each class, or one number: the probability of class 1 of two. */
  readonly probabilityCol?: string | undefined;
  /** The positive label. By default the model's: the greater number, true or yes, else class 1. */
  readonly positiveLabel?: Label | undefined;
  /** The positive class by its index. It wins over `positiveLabel`. */
  readonly positiveIndex?: number | undefined;
}

/** Labels and predictions are class indices here. */
export interface ClassOutcomes extends Outcomes {
  /** An array for each class. Empty unless scores were asked for. */
  readonly scores: readonly Float64Array[];
  /** Where each class's ranking keeps its order and its arrays, so that other weights need no new sort or memory. */
  readonly scratch?: [Int32Array, Float64Array, Float64Array, Float64Array][];
  readonly numClasses: number;
  /** Whether the label has two classes, though `numClasses` may count numbers between and beside them. */
  readonly isBinary: boolean;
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

/** What the options and the columns' metadata say of the classes. */
export function describedClasses(schema: Schema, columns: ClassColumns): Pick<ClassColumns, keyof Classes> {
  const { labelCol, predictionCol = 'prediction', probabilityCol = '' } = columns;
  const [probability, prediction] = [probabilityCol, predictionCol].map((name) => findColumn(schema, name)?.meta);
  const classValues = columns.classValues ?? probability?.classValues ?? prediction?.classValues;
  const ofLabel = declaredClasses(requireColumn(schema, labelCol));
  return {
    classes: columns.classes ?? classValues?.map(String) ?? ofLabel ?? probability?.vector?.names ?? prediction?.labels,
    classValues,
    positiveLabel: columns.positiveLabel ?? probability?.positiveLabel ?? prediction?.positiveLabel,
  };
}

/** With labels such as 1, 2 and 3, a 2 may mean the label or the index. Only one of the two may make sense. */
function checkedIndex({ classes, classValues = [] }: Classes, given: number): number {
  const isIndex = Number.isInteger(given) && given >= 0 && given < classes.length;
  const asLabel = classValues.indexOf(given);
  if (isIndex && asLabel >= 0 && asLabel !== given) {
    throw new UserError(
      `positiveIndex ${given} may mean the label ${given} or, as an index, the label ${classes[given]}. Use positiveLabel.`,
    );
  }
  if (isIndex || asLabel >= 0) return isIndex ? given : asLabel;
  throw new UserError(`the positive class must be an index from 0 to ${classes.length - 1}, not ${given}.`);
}

/** Turns numbers such as 1 and 2 into class indices. The labels that the model lacks become one more class. */
function indexed(
  outcomes: Outcomes & Pick<ClassOutcomes, 'scores'>,
  classValues: readonly number[],
  predictionCol: string,
): Pick<ClassOutcomes, 'scores' | 'numClasses'> {
  const { labels, predictions, scores } = outcomes;
  const odd = predictions.find((value) => !classValues.includes(value));
  if (odd !== undefined) {
    throw new UserError(`"${predictionCol}" must hold one of the label's ${classValues.join(', ')}, but holds ${odd}.`);
  }
  for (const numbers of [labels, predictions]) toClassIndices(numbers, classValues);
  const unseen = labels.reduce((count, label) => count + Number(label === classValues.length), 0);
  if (unseen === 0) return { scores, numClasses: classValues.length };
  warn(
    'unseenLabels',
    `${unseen} rows have a label that training never saw (it saw ${classValues.join(', ')}). They count as misses.`,
  );
  const never = scores.length > 0 ? [new Float64Array(labels.length)] : [];
  return { scores: [...scores, ...never], numClasses: classValues.length + 1 };
}

/** The class indices that occur, rising. */
function occurring(...columns: readonly Float64Array[]): number[] {
  const occurs = new Uint8Array(MOST_CLASSES);
  for (const values of columns) for (let row = 0; row < values.length; row++) occurs[values[row]!] = 1;
  return Array.from(occurs.keys()).filter((index) => occurs[index]);
}

/** Whether the label was made from the model's, such as 0 and 1 from 1 and 2, so that the model's classes do not apply. */
function isRecoded({ labels, predictions }: Outcomes, classValues: readonly number[], count: number): boolean {
  const areIndices = (values: Float64Array): boolean => values.every((value) => value >= 0 && value < count);
  return labels.some((label) => !classValues.includes(label)) && areIndices(labels) && areIndices(predictions);
}

/** Reads only the columns that the `needs` call for. */
export async function readClassOutcomes(
  table: Table,
  columns: ClassColumns,
  needs: readonly Evidence[],
): Promise<ClassOutcomes> {
  const { labelCol, predictionCol = 'prediction', probabilityCol, weightCol, positiveIndex } = columns;
  const schema = await table.schema();
  const outcomes = await readOutcomes(
    table,
    { labelCol, weightCol, predictionCol: needs.includes('predictions') ? predictionCol : undefined },
    needs.some((need) => need !== 'predictions') ? await scoresOf(table, probabilityCol) : [],
  );
  const { labels, predictions, scores } = outcomes;
  const scoreRule = needs.includes('probabilities') ? PROBABILITY : SCORE;
  for (const values of scores) requireValues(values, probabilityCol!, scoreRule);

  let described = describedClasses(schema, columns);
  if (described.classValues && isRecoded(outcomes, described.classValues, scores.length || 2))
    described = columns.classValues ? {} : { positiveLabel: columns.positiveLabel };
  const { classes: names, classValues, positiveLabel } = described;
  const positiveOf = (known: Classes): number =>
    positiveIndex === undefined ? positiveIndexOf(known, positiveLabel) : checkedIndex(known, positiveIndex);
  if (classValues && [0, classValues.length].includes(scores.length)) {
    const positive = positiveOf({ classes: names!, classValues });
    const isBinary = classValues.length === 2;
    return { ...outcomes, ...indexed(outcomes, classValues, predictionCol), isBinary, positiveIndex: positive };
  }

  // The model's classes come first, so that rows which lack one do not turn three classes into two.
  const modelClasses = scores.length || (probabilityCol && findColumn(schema, probabilityCol)?.meta?.vector?.size);
  const max = (modelClasses || MOST_CLASSES) - 1;
  const classRule = { expected: `a class index from 0 to ${max}`, min: 0, max, isWhole: true };
  requireValues(labels, labelCol, classRule);
  requireValues(predictions, predictionCol, classRule);
  const found = modelClasses ? [] : occurring(labels, predictions);
  const numClasses = modelClasses || Math.max(2, names?.length ?? 0, (found.at(-1) ?? 0) + 1);
  const classes = Array.from({ length: numClasses }, (_, index) => names?.[index] ?? String(index));
  // Where nothing names the classes, two numbers such as 1 and 2 are two classes, and the greater is positive.
  const isPair = !names && !findColumn(schema, probabilityCol ?? '') && found.length === 2;
  const isChosen = (positiveIndex ?? positiveLabel) !== undefined;
  const positive = isPair && !isChosen ? found[1]! : positiveOf({ classes });
  return { ...outcomes, numClasses, isBinary: isPair || numClasses === 2, positiveIndex: positive };
}
