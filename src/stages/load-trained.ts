import { UserError } from '../errors/user-error.ts';
import type { HeldOut, Trained } from '../pipeline/definition.ts';
import type { Scope } from '../pipeline/scope.ts';
import { findColumn } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { FIT_ID, FOLD_ID } from './fit.ts';
import { joinId } from './join.ts';
import { EARLIER_MODEL, withEncodedLabels } from './predict.ts';
import { withProbabilityVector } from './predictions.ts';
import { divide, SPLIT_ID, type SplitFacts } from './split.ts';
import { TrainedModel } from './trained-model.ts';

/** The node whose checkpoint has the run's model. */
export function modelHolder(scope: Scope): string {
  const holder = [FIT_ID, EARLIER_MODEL].find((id) => scope.has(id));
  if (!holder) throw new UserError('there is no trained model to load. Run with --tags train first.');
  return holder;
}

function pair(model: TrainedModel, rows: Table): HeldOut {
  const { columns } = model.facts;
  return {
    rows,
    predict: (table, kept = []) => withProbabilityVector(model.predict(table, [...kept, columns.labelCol]), columns),
  };
}

async function fromSplit(scope: Scope, model: TrainedModel): Promise<HeldOut[]> {
  const all = await scope.table({ node: SPLIT_ID, table: 'table' });
  const split = scope.facts<SplitFacts>(SPLIT_ID);
  if (split.kind === 'holdOut' || !scope.has(FOLD_ID)) return [pair(model, divide(all, split, undefined).val)];
  return Promise.all(
    scope
      .checkpoints(FOLD_ID)
      .map(async (checkpoint, fold) =>
        pair(await TrainedModel.load(scope.session.store, checkpoint), divide(all, split, fold).val),
      ),
  );
}

async function heldOut(scope: Scope, model: TrainedModel): Promise<HeldOut[]> {
  const isTest = scope.context().dataType === 'test';
  if (!isTest && scope.has(SPLIT_ID)) return fromSplit(scope, model);
  const node = joinId(isTest ? 'test' : 'val');
  if (!scope.has(node)) {
    throw new UserError(
      isTest
        ? 'this run has no joined test rows. Run this step with --tags predict.'
        : 'this run has no validation rows. Add model.split or a val source, and run this step with --tags train.',
    );
  }
  const rows = await withEncodedLabels(scope, modelHolder(scope), await scope.table({ node, table: 'table' }));
  const { labelCol } = model.facts.columns;
  const labelled = findColumn(await rows.schema(), labelCol) && rows.dropNulls(labelCol);
  if (labelled && (await labelled.count()) > 0) return [pair(model, labelled)];
  throw new UserError('no test row has a label. Give this step the tag "train", to use the validation rows.');
}

export async function loadTrained(scope: Scope): Promise<Trained> {
  const model = await TrainedModel.load(scope.session.store, scope.checkpoints(modelHolder(scope))[0]!);
  const { names, inputs, columns } = model.facts;
  return {
    name: names.estimator,
    estimators: model.members.map((member) => member.at(-1)!),
    inputs: inputs.map(({ name }) => name),
    columns,
    heldOut: () => heldOut(scope, model),
  };
}
