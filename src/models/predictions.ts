import { type Classes, classIndex, className, classValue, decide, positiveIndexOf } from '../ml/core/classes.ts';
import { declaredSpace } from '../ml/core/features.ts';
import { derive } from '../ml/memory/derived.ts';
import { narrowed } from '../ml/memory/narrowed.ts';
import type { PredictionColumns } from '../pipeline/definition.ts';
import {
  type Column,
  column,
  columnNames,
  findColumn,
  foldName,
  isNumeric,
  requireColumn,
  type Schema,
} from '../table/schema.ts';
import { rawSql, type Sql, sql } from '../table/sql.ts';
import type { NewColumn, Table } from '../table/table.ts';
import { denseItem, denseVector } from '../table/vector.ts';
import { digest } from '../values/digest.ts';

// Stored predictions are flat, so that any tool opens them: the row's keys, its label where known, `prediction`,
// and for classes `predictedLabel` and one `probability_<class>` each.

/** How a model's output is laid out. */
export interface PredictionLayout {
  readonly columns: PredictionColumns;
  /** The label's column before it is encoded. */
  readonly original: Column;
  /** Whether the class names are values of the original label, as they are not after a Bucketizer. */
  readonly classesAreValues: boolean;
  /** A stage of the model writes over the label, so the predictions are on the scale of what it writes. */
  readonly rewritesLabel?: boolean;
}

/** The positive class is predicted where its probability is above `value`. */
export interface Threshold {
  readonly value: number;
  readonly positiveLabel: string;
  /** Why it has that value, as a sentence. */
  readonly reason: string;
}

export function probabilityColumns({
  probabilityCol,
  classes = [],
}: Pick<PredictionColumns, 'probabilityCol' | 'classes'>): string[] {
  if (probabilityCol === undefined) return [];
  const areDistinct = new Set(classes.map(foldName)).size === classes.length;
  return classes.map((name, index) => `${probabilityCol}_${areDistinct ? name : `${index}_${name}`}`);
}

/** How many classes a column of probabilities has. One number is that of class 1 of two. */
export async function probabilityCount(table: Table, column: Column): Promise<number> {
  const size = isNumeric(column) ? 2 : declaredSpace(column)?.size;
  if (size !== undefined) return size;
  const [longest] = await table.select({ size: sql`max(len(${sql.id(column.name)}))` }).toRows();
  return longest!.size;
}

/** The prediction for the most probable class. */
export function mostProbable(probability: Sql, known: Classes): Sql {
  const plain = { threshold: 0.5, thresholds: undefined };
  return classValue(
    known,
    decide(plain, probability, known.classes.length, positiveIndexOf(known, known.positiveLabel)),
  );
}

/** A model's output with its probabilities as a dense vector, though a later stage may give a list or one number. */
export function withResults(scored: Table, columns: PredictionColumns, isPredictionMissing: boolean): Table {
  const { predictionCol, probabilityCol, classes } = columns;
  if (probabilityCol === undefined || !classes) return scored;
  const probability = sql.id(probabilityCol);
  const dense = scored.withSchema((schema) => {
    const column = requireColumn(schema, probabilityCol);
    if (column.type === 'vector') return scored;
    const items = isNumeric(column)
      ? [sql`1 - ${probability}`, probability]
      : classes.map((_, index) => sql`${probability}[${index + 1}]`);
    return scored.withColumn(probabilityCol, denseVector(items));
  });
  return isPredictionMissing
    ? dense.withColumn(predictionCol, mostProbable(probability, { ...columns, classes }))
    : dense;
}

/** Rows with a dense vector of probabilities, with the prediction that the threshold gives, if there is one. */
export function withThreshold(scored: Table, columns: PredictionColumns, threshold: Threshold | undefined): Table {
  if (!threshold) return scored;
  const { predictionCol: name, probabilityCol, classes } = columns;
  const rule = { threshold: threshold.value, thresholds: undefined };
  const value = classValue(
    columns,
    decide(rule, sql.id(probabilityCol!), 2, classes!.indexOf(threshold.positiveLabel)),
  );
  return scored.withSchema((schema) =>
    derive(scored, [{ column: column(name, 'DOUBLE', findColumn(schema, name)?.meta), value }]),
  );
}

function predictedLabel({ columns, original, classesAreValues }: PredictionLayout): Sql {
  const labels = classesAreValues ? sql`${columns.classes}::${rawSql(original.sqlType)}[]` : columns.classes;
  return sql`list_extract(${labels}, ${classIndex(columns, sql.id(columns.predictionCol))} + 1)`;
}

function shielded(name: string): string {
  return `#kept ${name}`;
}

/** Copies the columns that predictions will keep, because a stage may write over its input, as an Imputer can. */
export function shield(table: Table, kept: readonly string[]): Table {
  return table.withSchema((schema) => {
    const copied = schema.filter(({ name }) => kept.includes(name));
    return derive(
      table,
      copied.map(({ name, sqlType }) => ({ column: column(shielded(name), sqlType), value: sql.id(name) })),
    );
  });
}

/** The stored form of a model's output. `kept` names the input columns to keep, where the table has them. */
export function flattenPredictions(scored: Table, layout: PredictionLayout, kept: readonly string[]): Table {
  const { columns, original } = layout;
  return scored.withSchema(async (schema) => {
    const read = [columns.predictionCol, columns.probabilityCol ?? []].flat();
    const present = [...new Set([...kept, original.name, columns.labelCol])].flatMap((name) => {
      const isRewritten = layout.rewritesLabel && name === columns.labelCol;
      const source = (isRewritten ? undefined : findColumn(schema, shielded(name))) ?? findColumn(schema, name);
      if (source) read.push(source.name);
      return source ? sql`${sql.id(source.name)} AS ${sql.id(name)}` : [];
    });
    const probabilities = probabilityColumns(columns).map(
      (name, index) => sql`${denseItem(sql.id(columns.probabilityCol!), index)} AS ${sql.id(name)}`,
    );
    const predicted = columns.classes ? [sql`${predictedLabel(layout)} AS "predictedLabel"`] : [];
    return (await narrowed(scored, read)).select(...present, columns.predictionCol, ...predicted, ...probabilities);
  });
}

/** Stored predictions with their probability vector back, as evaluators expect it. */
export function withProbabilityVector(predictions: Table, columns: PredictionColumns): Table {
  const { probabilityCol, classes, classValues } = columns;
  if (probabilityCol === undefined || !classes) return predictions;
  const meta = {
    vector: { layout: 'dense', size: classes.length, names: classes },
    ...(classValues && { classValues }),
  } as const;
  return predictions.withColumns([
    { name: probabilityCol, value: denseVector(probabilityColumns(columns).map(sql.id)), meta },
  ]);
}

/** A label or a prediction of one training as another numbers it. Classes are matched by name. */
function renumbered(name: string, value: Sql, from: PredictionColumns, to: PredictionColumns): NewColumn {
  const index = sql`list_position(${to.classes}, ${className(from, value)}) - 1`;
  return { name, value: classValue(to, index), meta: to.classValues ? undefined : { labels: to.classes } };
}

/** The result columns of one model, made from another's stored predictions, whose columns `columnOf` gives. */
export function translatedResults(
  from: PredictionColumns,
  to: PredictionColumns,
  columnOf: (name: string) => Sql,
): NewColumn[] {
  const { predictionCol, probabilityCol, classes } = to;
  if (!classes || !from.classes) return [{ name: predictionCol, value: columnOf(from.predictionCol) }];
  const columns = probabilityColumns(from);
  const probabilities = classes.map((name) => {
    const column = columns[from.classes!.indexOf(name)];
    return column === undefined ? sql`0` : columnOf(column);
  });
  return [
    renumbered(predictionCol, columnOf(from.predictionCol), from, to),
    ...(probabilityCol ? [{ name: probabilityCol, value: denseVector(probabilities) }] : []),
  ];
}

/** The columns of stored predictions that are not the model's result. */
export function keptColumns(schema: Schema, columns: PredictionColumns): string[] {
  const results = [columns.predictionCol, 'predictedLabel', ...probabilityColumns(columns)];
  return columnNames(schema).filter((name) => !results.includes(name));
}

/** A fold's stored predictions in another model's layout. They differ where each fit indexes the label anew. */
export function inLayoutOf(layout: PredictionLayout, predictions: Table, own: PredictionColumns): Table {
  const { columns } = layout;
  if (digest(own.classes) === digest(columns.classes)) return predictions;
  return predictions.withSchema((schema) => {
    const { labelCol } = own;
    const label = findColumn(schema, labelCol)?.meta?.labels
      ? [renumbered(labelCol, sql.id(labelCol), own, columns)]
      : [];
    const translated = predictions.withColumns([...label, ...translatedResults(own, columns, sql.id)]);
    return flattenPredictions(translated, layout, keptColumns(schema, own));
  });
}
