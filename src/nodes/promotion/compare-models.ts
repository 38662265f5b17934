import { listNames, UserError } from '../../errors/user-error.ts';
import { className } from '../../ml/core/classes.ts';
import {
  flattenPredictions,
  keptColumns,
  type PredictionLayout,
  translatedResults,
  withProbabilityVector,
} from '../../models/predictions.ts';
import type { Comparison } from '../../models/registry/aliases.ts';
import { type FittedProducts, loadTrainingRecord, type ModelMetadata } from '../../models/stored-model.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Products, With } from '../../store/checkpoints.ts';
import type { Store } from '../../store/store.ts';
import { openTable } from '../../store/tables.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { areComparable } from '../../table/verbs.ts';
import { digest } from '../../values/digest.ts';
import { SPLIT_ID } from '../model/ids.ts';
import { encodeLabels, storedEncoder } from '../model/label-encoder.ts';
import { modelHolder } from '../model/load-trained.ts';
import { scoringColumns } from '../model/scoring.ts';
import { divide } from '../model/split.ts';
import { type JoinMetadata, joinId } from '../tables/ids.ts';

/** Two models cannot be compared fairly. The message finishes the sentence "they cannot be compared, because …". */
export class Incomparable extends UserError {}

function sameKeys(keys: readonly string[], left: string, right: string): Sql {
  const same = keys.map(sql.id).map((key) => sql`${rawSql(left)}.${key} IS NOT DISTINCT FROM ${rawSql(right)}.${key}`);
  return sql.join(same, sql` AND `);
}

/** Removes the rows that the model was fitted or tuned on. The model's stored predictions list those rows. */
async function withoutLearned(store: Store, rows: Table, model: FittedProducts): Promise<Table> {
  const { train, val } = model.tables!;
  const { keys } = await loadTrainingRecord(store, model);
  const schema = await rows.schema();
  const shared = keys.filter((key) => {
    const [then, now] = [findColumn(train!.schema, key), findColumn(schema, key)];
    return then && now && areComparable(then, now);
  });
  if (shared.length === 0) {
    throw new Incomparable(`its training rows were told apart by ${keys.join(' + ')}, which today's lack in that type`);
  }
  const isSame = sameKeys(shared, 'today', 'learned');
  let rest = rows;
  for (const learned of model.metadata.params && val ? [train!, val] : [train!]) {
    if (!(await store.objects.isIntact(learned.object))) {
      throw new Incomparable('the list of its training rows is no longer in the store');
    }
    rest = Table.fromSql(
      sql`SELECT * FROM ${rest} today ANTI JOIN ${await openTable(store, learned)} learned ON ${isSame}`,
    );
  }
  return rest;
}

/** Numbers the rows that both models score, since a stage may skip some. */
const ROW = '#row';

type Layout = PredictionLayout & Pick<ModelMetadata, 'encoder' | 'summary'>;

interface Scored {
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

export interface Contest {
  readonly scope: Scope;
  readonly workspace: Workspace;
  readonly on: Comparison['on'];
  /** The rule's metric, from predictions as `evaluate` takes them. */
  measure(predictions: Table): Promise<number>;
}

/** The joined rows to compare on, before any model has touched them. */
async function heldOutRows({ scope, on }: Contest): Promise<{ rows: Table; metadata: JoinMetadata }> {
  const isSplit = on === 'val' && scope.session.code.definition.model!.split !== undefined;
  const node = joinId(isSplit ? 'train' : on);
  const [joined, metadata] = [await scope.table({ node, table: 'table' }), scope.metadata(node)];
  if (!isSplit) return { rows: joined, metadata };
  // The split's own table has the label encoded for the candidate, so its marks go beside the joined rows.
  const marked = await scope.table({ node: SPLIT_ID, table: 'table' });
  const { val } = divide(marked, scope.metadata(SPLIT_ID), undefined);
  const isSame = sameKeys(metadata.keys, 'joined', 'val');
  return { rows: Table.fromSql(sql`SELECT * FROM ${joined} joined SEMI JOIN ${val} val ON ${isSame}`), metadata };
}

/** Refuses a model whose features were built with other tuned params, because today's inputs would be foreign to it. */
async function checkTunedInputs({ session: { store } }: Scope, models: readonly Products[]): Promise<void> {
  const [candidate, current] = await Promise.all(models.map((model) => loadTrainingRecord(store, model)));
  if (digest(candidate!.inputParams) === digest(current!.inputParams)) return;
  const [now, then] = [candidate, current].map((record) => JSON.stringify(record!.inputParams));
  throw new Incomparable(`its inputs were built with the tuned params ${then}, and today's with ${now}`);
}

async function score(
  { scope, workspace }: Contest,
  checkpoint: With<ModelMetadata>,
  rows: Table,
  kept: string[],
): Promise<Scored> {
  const model = await TrainedModel.load(scope.session.store, checkpoint);
  const encoder = await storedEncoder(scope, checkpoint);
  const labelled =
    encoder && findColumn(await rows.schema(), encoder.original.name) ? encodeLabels(rows, encoder) : rows;
  const predictions = model.predict(labelled, [ROW, ...kept, ...scoringColumns(scope, model.metadata)]);
  return { layout: model.metadata, predictions: await workspace.materialize(predictions) };
}

/** Scores this run's model and another on the held-out rows that neither has learned from. */
export async function compareModels(contest: Contest, current: With<ModelMetadata>): Promise<Comparison> {
  const { scope, workspace, on, measure } = contest;
  const { store } = scope.session;
  const candidate = scope.checkpoints(modelHolder(scope))[0]!;
  await checkTunedInputs(scope, [candidate, current]);
  const { rows: heldOut, metadata } = await heldOutRows(contest);
  const fair = await withoutLearned(store, await withoutLearned(store, heldOut, candidate), current);
  const rows = await workspace.materialize(fair.orderBy(...metadata.keys).withColumn(ROW, sql`row_number() OVER ()`));
  const [all, left] = [await heldOut.count(), await rows.count()];
  if (all > 0 && left === 0) {
    throw new Incomparable(
      `one of the two learned from every ${on} row, going by ${metadata.keys.join(' + ')}. ` +
        'Hold out newer rows or, if the keys recur over time, add the time to targetUser.keys',
    );
  }

  const own = await score(contest, candidate, rows, [...metadata.carried, ...metadata.labelColumns]);
  const other = await score(contest, current, rows, []).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    throw new Incomparable(`it cannot score today's rows: ${error.message.replace(/\.$/, '')}`);
  });
  const { columns } = candidate.metadata;
  const [first, second] = await pairPredictions(own, other);
  const count = await first.count();
  if (count === 0) throw new Incomparable('the held-out rows have no labels');
  const scores = {
    candidate: await measure(withProbabilityVector(first, columns)),
    current: await measure(withProbabilityVector(second, columns)),
  };
  if (!Object.values(scores).every(Number.isFinite)) {
    throw new Incomparable(
      `the metric is ${scores.candidate} and ${scores.current} on the ${count} rows that neither learned from`,
    );
  }
  return { on, rows: count, excludedRows: all - left, ...scores };
}
