import { UserError, unknownName } from '../../errors/user-error.ts';
import type { Column } from '../../table/schema.ts';
import { requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { numbersOf } from '../memory/readers.ts';
import { scanColumns } from '../memory/scan.ts';

/** A class as the label column holds it, such as "churned", 1 or true. */
export type Label = string | number | boolean;

/** The classes of a label. A class's index is its place in `classes`, and in a vector of probabilities. */
export interface Classes {
  /** The original labels as text, by class index. */
  readonly classes: readonly string[];
  /** For a label such as 1 and 2: the number that the label and the prediction hold for each class. Else its index. */
  readonly classValues?: readonly number[];
  /** The class that a threshold, precision, recall and the like are about. If nothing decides it, class 1. */
  readonly positiveLabel?: string;
}

/** A label with more different values than this most likely holds quantities. */
export const MOST_CLASSES = 1000;

const NEGATIVE_AND_POSITIVE = ['false true', 'f t', 'no yes', 'n y', 'off on', 'negative positive', 'neg pos'];

function numberIn(name: Label): number {
  return typeof name === 'boolean' || String(name).trim() === '' ? Number.NaN : Number(name);
}

/** The index of the class with this label, or -1. The label 1 also finds the class "1.0". */
export function findClass(classes: readonly string[], label: Label): number {
  const exact = classes.indexOf(String(label));
  return exact >= 0 ? exact : classes.findIndex((name) => numberIn(name) === numberIn(label));
}

/** Of two classes, the index of the one that everybody takes for positive: the greater number, true or yes. */
export function conventionalPositive(classes: readonly string[]): number | undefined {
  if (classes.length !== 2) return undefined;
  const words = classes.map((name) => name.trim().toLowerCase());
  const isSecond = (first: string, second: string): boolean =>
    numberIn(second) > numberIn(first) || NEGATIVE_AND_POSITIVE.includes(`${first} ${second}`);
  return [0, 1].find((index) => isSecond(words[1 - index]!, words[index]!));
}

/** The positive class, if `label` names it or a convention decides. */
export function decidedPositive(known: Classes, label: Label | undefined): string | undefined {
  const isDecided = label !== undefined || conventionalPositive(known.classes) !== undefined;
  return isDecided ? known.classes[positiveIndexOf(known, label)] : undefined;
}

/** The index of the positive class: the one that is named, else the conventional one, else class 1. */
export function positiveIndexOf({ classes, classValues }: Classes, label: Label | undefined): number {
  if (label === undefined)
    return conventionalPositive(classes) ?? (classValues?.includes(1) ? classValues.indexOf(1) : 1);
  const index = findClass(classes, label);
  if (index >= 0) return index;
  throw new UserError(`positiveLabel matches no row: ${unknownName('label', String(label), classes).message}`);
}

/** The class index of a label or a prediction. It is null for a number that is no class. */
export function classIndex({ classValues }: Pick<Classes, 'classValues'>, value: Sql): Sql {
  return classValues ? sql`(list_position(${classValues}::DOUBLE[], ${value}::DOUBLE) - 1)` : sql`${value}::INTEGER`;
}

/** The DOUBLE that a prediction holds for a class index. */
export function classValue({ classValues }: Pick<Classes, 'classValues'>, index: Sql): Sql {
  return classValues ? sql`(${classValues}::DOUBLE[])[(${index})::INTEGER + 1]` : sql`(${index})::DOUBLE`;
}

/** The name of the class that a label or a prediction stands for. */
export function className(known: Partial<Classes>, value: Sql): Sql {
  return sql`list_extract(${known.classes}, ${classIndex(known, value)} + 1)`;
}

/** The classes that a column's type or metadata names, where it does. */
export function declaredClasses({ type, meta }: Column): readonly string[] | undefined {
  return meta?.labels ?? (type === 'boolean' ? ['false', 'true'] : undefined);
}

/** The distinct numbers in a label column, ascending. The list is cut once it is too long to be a list of classes. */
export async function labelValues(table: Table, labelCol: string): Promise<number[]> {
  const found = new Set<number>();
  for await (const [labels] of scanColumns(table, [numbersOf(requireColumn(await table.schema(), labelCol))])) {
    for (let row = 0; row < labels.length; row++) if (Number.isFinite(labels[row])) found.add(labels[row]!);
    if (found.size >= 2 * MOST_CLASSES) break;
  }
  return [...found].sort((a, b) => a - b);
}

export function isClassValue(value: number, limit = MOST_CLASSES): boolean {
  return Number.isInteger(value) && Math.abs(value) < limit;
}

/** The classes of a label that holds these whole numbers. There are at least two, and at least the `declared` ones. */
export function classesOfValues(found: readonly number[], declared: readonly string[] = []): Classes {
  const all = new Set([...declared.keys(), ...found]);
  for (const filler of [0, 1]) if (all.size < 2) all.add(filler);
  const values = [...all].sort((a, b) => a - b);
  const classes = values.map((value) => declared[value] ?? String(value));
  return values.every((value, index) => value === index) ? { classes } : { classes, classValues: values };
}

interface Thresholds {
  readonly threshold: number;
  readonly thresholds: readonly number[] | undefined;
}

export function checkThresholds({ threshold, thresholds }: Thresholds, numClasses: number): void {
  if (thresholds && thresholds.length !== numClasses) {
    throw new UserError(`thresholds has ${thresholds.length} values for ${numClasses} classes. Give one for each.`);
  }
  if (threshold === 0.5) return;
  if (thresholds) throw new UserError('both threshold and thresholds are set. Keep one.');
  if (numClasses > 2) throw new UserError(`threshold is for two classes, but there are ${numClasses}. Use thresholds.`);
}

/**
 * The index of the predicted class. A tie goes to the negative class of two, and else to the lowest index. It is null
 * where the probabilities are missing.
 */
export function decide(params: Thresholds, probability: Sql, numClasses: number, positiveIndex: number): Sql {
  checkThresholds(params, numClasses);
  const { threshold, thresholds } = params;
  const scores = Array.from({ length: numClasses }, (_, index) =>
    thresholds ? sql`${denseItem(probability, index)} / ${thresholds[index]}` : denseItem(probability, index),
  );
  const index =
    numClasses === 2 && !thresholds
      ? sql`CASE WHEN ${scores[positiveIndex]} > ${threshold} THEN ${positiveIndex} ELSE ${1 - positiveIndex} END`
      : sql`list_position([${sql.join(scores)}], greatest(${sql.join(scores)})) - 1`;
  return sql`CASE WHEN NOT isnan(${scores[0]}) THEN ${index} END`;
}
