import { UserError } from '../../errors/user-error.ts';
import { withProbabilityVector } from '../../models/predictions.ts';
import type { Comparison } from '../../models/registry/aliases.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import { loadTrainingRecord } from '../../models/stored-model.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Products, With } from '../../store/checkpoints.ts';
import { findColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import { FIT_ID, SPLIT_ID } from '../model/ids.ts';
import { encodeLabels, storedEncoder } from '../model/label-encoder.ts';
import { weightColumns } from '../model/scoring.ts';
import { divide } from '../model/split.ts';
import { type JoinMetadata, joinId } from '../tables/ids.ts';
import { Incomparable, withoutLearned } from './fair-rows.ts';
import { pairPredictions, ROW, type Scored } from './pair-predictions.ts';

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
  const isSame = sql.join(
    metadata.keys.map((key) => sql`joined.${sql.id(key)} IS NOT DISTINCT FROM val.${sql.id(key)}`),
    sql` AND `,
  );
  return { rows: Table.fromSql(sql`SELECT * FROM ${joined} joined SEMI JOIN ${val} val ON ${isSame}`), metadata };
}

/** A model whose features were built with other tuned params would be scored on inputs that it never knew. */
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
  const predictions = model.predict(labelled, [ROW, ...kept, ...weightColumns(scope, model.metadata)]);
  return { layout: model.metadata, predictions: await workspace.materialize(predictions) };
}

/** Scores this run's model and another on the held-out rows that neither has learned from. */
export async function compareModels(contest: Contest, current: With<ModelMetadata>): Promise<Comparison> {
  const { scope, workspace, on, measure } = contest;
  const { store } = scope.session;
  const candidate = scope.checkpoints(FIT_ID)[0]!;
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
