import type { PredictionColumns } from '../pipeline/definition.ts';
import { type Column, findColumn, foldName, requireColumn, type Schema } from '../table/schema.ts';
import { rawSql, type Sql, sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import { denseItem, denseVector } from '../table/vector.ts';

// Stored predictions are flat, so that any tool opens them: the row's keys, its label where known, `prediction`,
// and for classes `predictedLabel` and one `probability_<class>` each.

/** How a model's output is laid out. */
export interface PredictionLayout {
  readonly columns: PredictionColumns;
  /** The label as the user spelled it. */
  readonly original: Column;
  /** Whether the class names are values of the original label, as they are not after a Bucketizer. */
  readonly classesAreValues: boolean;
}

export function probabilityColumns({ probabilityCol, classes = [] }: PredictionColumns): string[] {
  if (probabilityCol === undefined) return [];
  const areDistinct = new Set(classes.map(foldName)).size === classes.length;
  return classes.map((name, index) => `${probabilityCol}_${areDistinct ? name : `${index}_${name}`}`);
}

/** The class names, which only a fitted model's output shows. */
export function withClasses(columns: PredictionColumns, output: Schema): PredictionColumns {
  const vector =
    columns.probabilityCol === undefined ? undefined : requireColumn(output, columns.probabilityCol).meta?.vector;
  if (!vector) return columns;
  return { ...columns, classes: vector.names ?? Array.from({ length: vector.size }, (_, index) => String(index)) };
}

function predictedLabel({ columns, original, classesAreValues }: PredictionLayout): Sql {
  const labels = classesAreValues ? sql`${columns.classes}::${rawSql(original.sqlType)}[]` : columns.classes;
  return sql`list_extract(${labels}, ${sql.id(columns.predictionCol)}::INTEGER + 1)`;
}

function shielded(name: string): string {
  return `#kept ${name}`;
}

/** Copies the columns that predictions will keep, because a stage may write over its input, as an Imputer can. */
export function shield(table: Table, kept: readonly string[]): Table {
  return table.withSchema((schema) =>
    table.withColumns(
      schema
        .filter(({ name }) => kept.includes(name))
        .map(({ name }) => ({ name: shielded(name), value: sql.id(name) })),
    ),
  );
}

/** The stored form of a model's output. `kept` names the input columns to keep, where the table has them. */
export function flattenPredictions(scored: Table, layout: PredictionLayout, kept: readonly string[]): Table {
  const { columns, original } = layout;
  return scored.withSchema((schema) => {
    const present = [...new Set([...kept, original.name, columns.labelCol])].flatMap((name) => {
      const source = findColumn(schema, shielded(name)) ?? findColumn(schema, name);
      return source ? sql`${sql.id(source.name)} AS ${sql.id(name)}` : [];
    });
    const probabilities = probabilityColumns(columns).map(
      (name, index) => sql`${denseItem(sql.id(columns.probabilityCol!), index)} AS ${sql.id(name)}`,
    );
    const spelled = columns.classes ? [sql`${predictedLabel(layout)} AS "predictedLabel"`] : [];
    return scored.select(...present, columns.predictionCol, ...spelled, ...probabilities);
  });
}

/** Stored predictions with their probability vector back, as evaluators expect it. */
export function withProbabilityVector(predictions: Table, columns: PredictionColumns): Table {
  const { probabilityCol, classes } = columns;
  if (probabilityCol === undefined || !classes) return predictions;
  const meta = { vector: { layout: 'dense', size: classes.length, names: classes } } as const;
  return predictions.withColumns([
    { name: probabilityCol, value: denseVector(probabilityColumns(columns).map(sql.id)), meta },
  ]);
}
