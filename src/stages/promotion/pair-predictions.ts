import { listNames } from '../../errors/unknown-name.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { columnNames } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { NewColumn, Table } from '../../table/table.ts';
import { denseVector } from '../../table/vector.ts';
import { flattenPredictions, type PredictionLayout, probabilityColumns } from '../predictions.ts';
import { Incomparable } from './fair-rows.ts';

/** Numbers the rows that both models score, since a stage may skip some. */
export const ROW = '#row';

export interface Scored {
  readonly layout: PredictionLayout;
  /** In their stored form, with {@link ROW} and the label as this model encodes it. */
  readonly predictions: Table;
}

function theirs(name: string): string {
  return `#current ${name}`;
}

/** A class by its name, because each training numbers the classes anew. */
function meaning({ classes }: PredictionColumns, column: string): Sql {
  return classes ? sql`list_extract(${classes}, ${sql.id(column)}::INTEGER + 1)` : sql`${sql.id(column)}::DOUBLE`;
}

function checkOutputs(candidate: PredictionColumns, current: PredictionColumns): void {
  if (candidate.task !== current.task) throw new Incomparable(`it does ${current.task}, not ${candidate.task}`);
  if (!candidate.classes !== !current.classes) throw new Incomparable('only one of the two gives probabilities');
  const lost = current.classes?.filter((name) => !candidate.classes!.includes(name)) ?? [];
  if (lost.length > 0) throw new Incomparable(`it has classes that the new model lacks: ${listNames(lost)}`);
}

/** The current model's output under the candidate's column names and class numbers. */
function translated(candidate: PredictionColumns, current: PredictionColumns): NewColumn[] {
  const { predictionCol, probabilityCol, classes } = candidate;
  const predicted = meaning(current, theirs(current.predictionCol));
  if (!classes) return [{ name: predictionCol, value: predicted }];
  const columns = probabilityColumns(current);
  const probabilities = classes.map((name) => {
    const column = columns[current.classes!.indexOf(name)];
    return column === undefined ? sql`0` : sql.id(theirs(column));
  });
  return [
    {
      name: predictionCol,
      value: sql`(list_position(${classes}, ${predicted}) - 1)::DOUBLE`,
      meta: { labels: classes },
    },
    { name: probabilityCol!, value: denseVector(probabilities) },
  ];
}

/** Both models' predictions for the same labelled rows, in the candidate's layout, so that one evaluation fits both. */
export async function pairPredictions(candidate: Scored, current: Scored): Promise<[Table, Table]> {
  const [own, other] = [candidate.layout.columns, current.layout.columns];
  checkOutputs(own, other);
  const names = columnNames(await candidate.predictions.schema()).filter((name) => name !== ROW);
  const otherNames = columnNames(await current.predictions.schema()).filter((name) => name !== ROW);
  if (!names.includes(own.labelCol)) throw new Incomparable('the held-out rows have no labels');
  if (!otherNames.includes(other.labelCol)) throw new Incomparable(`it predicts another label, "${other.labelCol}"`);
  const both = candidate.predictions
    .dropNulls(own.labelCol)
    .join(current.predictions.rename(Object.fromEntries(otherNames.map((name) => [name, theirs(name)]))), ROW)
    .orderBy(ROW);
  if (
    (await both.filter(sql`${meaning(own, own.labelCol)} <> ${meaning(other, theirs(other.labelCol))}`).count()) > 0
  ) {
    throw new Incomparable('its label is encoded on another scale');
  }
  const outputs = [own.predictionCol, 'predictedLabel', ...probabilityColumns(own)];
  const kept = names.filter((name) => !outputs.includes(name));
  return [both.select(...names), flattenPredictions(both.withColumns(translated(own, other)), candidate.layout, kept)];
}
