import { listNames } from '../../errors/unknown-name.ts';
import { className } from '../../ml/core/classes.ts';
import { flattenPredictions, keptColumns, type PredictionLayout, translatedResults } from '../../models/predictions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import { columnNames } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Incomparable } from './fair-rows.ts';

/** Numbers the rows that both models score, since a stage may skip some. */
export const ROW = '#row';

type Layout = PredictionLayout & Pick<ModelMetadata, 'encoder' | 'summary'>;

export interface Scored {
  readonly layout: Layout;
  /** In their stored form, with {@link ROW} and the label as this model encodes it. */
  readonly predictions: Table;
}

function theirs(name: string): string {
  return `#current ${name}`;
}

/** A class by its name, because each training numbers the classes anew. */
function meaning(columns: PredictionColumns, column: string): Sql {
  return columns.classes ? className(columns, sql.id(column)) : sql`${sql.id(column)}::DOUBLE`;
}

/** A stored classifier without probabilities may name no classes. They are then its encoder's. */
function columnsOf({ columns, encoder }: Layout): PredictionColumns {
  return columns.task === 'regression'
    ? columns
    : { ...columns, classes: columns.classes ?? encoder?.encoded.meta?.labels };
}

function checkOutputs(candidate: PredictionColumns, current: PredictionColumns, { summary }: Layout): void {
  if (candidate.task !== current.task) throw new Incomparable(`it does ${current.task}, not ${candidate.task}`);
  if (!candidate.probabilityCol !== !current.probabilityCol || !candidate.classes !== !current.classes)
    throw new Incomparable('only one of the two gives probabilities');
  // A class without training rows is no loss, as the class 0 of a stored model of the labels 1 and 2.
  const shares = summary?.prior && 'shares' in summary.prior ? summary.prior.shares : [];
  const lost =
    current.classes?.filter((name, index) => shares[index] !== 0 && !candidate.classes!.includes(name)) ?? [];
  if (lost.length > 0) throw new Incomparable(`it has classes that the new model lacks: ${listNames(lost)}`);
}

/** Both models' predictions for the same labelled rows, in the candidate's layout, so that one evaluation fits both. */
export async function pairPredictions(candidate: Scored, current: Scored): Promise<[Table, Table]> {
  const [own, other] = [columnsOf(candidate.layout), columnsOf(current.layout)];
  checkOutputs(own, other, current.layout);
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
  const kept = keptColumns(await candidate.predictions.schema(), own).filter((name) => name !== ROW);
  const translated = both.withColumns(translatedResults(other, own, (name) => sql.id(theirs(name))));
  return [both.select(...names), flattenPredictions(translated, candidate.layout, kept)];
}
