import { classIndex, positiveIndexOf } from '../../../ml/core/classes.ts';
import { probabilityColumns } from '../../../models/predictions.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { type ClassCurves, classCurves } from './class-curves.ts';
import { rounded } from './for-report.ts';
import { type Measure, weightOf } from './scores.ts';

export interface ClassDiagnostics {
  /** Beyond a few classes, the rarest stand together in the last place. */
  readonly names: readonly string[];
  /** Rows, or their weight, by actual class, then by predicted class. */
  readonly confusion: readonly (readonly number[])[];
  /** Of two classes, the positive one's. Else those of the commonest, each against the rest. */
  readonly curves: readonly (ClassCurves & { readonly name: string })[];
}

const MOST_IN_MATRIX = 12;
const MOST_CURVES = 6;

function ascending(a: number, b: number): number {
  return a - b;
}

export async function diagnoseClasses(predictions: Table, measure: Measure): Promise<ClassDiagnostics> {
  const { labelCol, predictionCol, classes, classValues } = measure;
  const positiveIndex =
    measure.positiveIndex ?? positiveIndexOf({ classes: classes ?? [], classValues }, measure.positiveLabel);
  // The labels that the model lacks come after its classes.
  const actual = sql`coalesce(${classIndex(measure, sql.id(labelCol))}, ${classes?.length ?? 0})`;
  const weight = weightOf(measure);
  const cells = await predictions
    .select({ actual, predicted: classIndex(measure, sql.id(predictionCol)), weight })
    .groupBy('actual', 'predicted')
    .agg({ rows: sql`sum(weight)` })
    .toRows<{ actual: number; predicted: number; rows: number }>();
  const support = new Map<number, number>(classes?.map((_, index) => [index, 0]));
  for (const cell of cells) {
    support.set(cell.actual, (support.get(cell.actual) ?? 0) + cell.rows);
    support.set(cell.predicted, support.get(cell.predicted) ?? 0);
  }
  const commonest = [...support.keys()].sort((a, b) => support.get(b)! - support.get(a)! || a - b);
  const nameOf = (index: number): string => classes?.[index] ?? (classValues ? 'unseen' : String(index));

  const shown = commonest.slice(0, commonest.length > MOST_IN_MATRIX ? MOST_IN_MATRIX - 1 : undefined).sort(ascending);
  const others = commonest.length - shown.length;
  const names = [...shown.map(nameOf), ...(others > 0 ? [`${others} others`] : [])];
  const place = (index: number): number => (shown.includes(index) ? shown.indexOf(index) : shown.length);
  const confusion = names.map(() => names.map(() => 0));
  for (const cell of cells) confusion[place(cell.actual)]![place(cell.predicted)]! += rounded(cell.rows);

  const probabilities = probabilityColumns(measure);
  const curves = [];
  for (const index of commonest.length === 2 ? [positiveIndex] : commonest.slice(0, MOST_CURVES).sort(ascending)) {
    const column = probabilities[index];
    const made = column && (await classCurves(predictions, sql`${actual} = ${index}`, sql.id(column), weight));
    if (made) curves.push({ name: nameOf(index), ...made });
  }
  return { names, confusion, curves };
}
