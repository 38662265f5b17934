import { UserError } from '../../errors/user-error.ts';
import { inLayoutOf, withProbabilityVector } from '../../models/predictions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import type { HeldOut, Trained } from '../../pipeline/definition.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { joinId } from '../tables/ids.ts';
import { FOLD_ID, MODEL_IDS, SPLIT_ID } from './ids.ts';
import { withEncodedLabels } from './predict.ts';
import { scoringColumns, scoringOf } from './scoring.ts';
import { divide } from './split.ts';

/** The node whose checkpoint has the run's model. */
export function modelHolder(scope: Scope): NodeId<ModelMetadata> {
  const holder = MODEL_IDS.find((id) => scope.has(id));
  if (!holder) throw new UserError('there is no trained model to load. Run with --tags train first.');
  return holder;
}

/** Rows with the model that has not seen them. Its predictions come in the layout of the run's model, `final`. */
function pair(scope: Scope, final: TrainedModel, rows: Table, model = final): HeldOut {
  const { columns } = model.metadata;
  const always = [columns.labelCol, ...scoringColumns(scope, model.metadata)];
  return {
    rows,
    predict: (table, kept = []) =>
      withProbabilityVector(
        inLayoutOf(final.metadata, model.predict(table, [...kept, ...always]), columns),
        final.metadata.columns,
      ),
  };
}

/** The validation rows of each fold with its model, or else those of the run's only fit. */
async function validated(scope: Scope, model: TrainedModel, rowsOf: (fold?: number) => Table): Promise<HeldOut[]> {
  const folds = scope.has(FOLD_ID) ? scope.checkpoints(FOLD_ID) : [];
  if (folds.length === 0) return [pair(scope, model, rowsOf())];
  return Promise.all(
    folds.map(async (fold, index) => {
      const metadata = { ...fold.metadata, threshold: model.metadata.threshold };
      return pair(scope, model, rowsOf(index), await TrainedModel.load(scope.session.store, { ...fold, metadata }));
    }),
  );
}

async function heldOut(scope: Scope, model: TrainedModel): Promise<HeldOut[]> {
  const isTest = scope.context().dataType === 'test';
  if (!isTest && scope.has(SPLIT_ID)) {
    const all = await scope.table({ node: SPLIT_ID, table: 'table' });
    return validated(scope, model, (fold) => divide(all, scope.metadata(SPLIT_ID), fold).val);
  }
  const node = joinId(isTest ? 'test' : 'val');
  if (!scope.has(node)) {
    throw new UserError(
      isTest
        ? 'this run has no joined test rows. Run this step with --tags predict.'
        : 'this run has no validation rows. Add model.split or a val source, and run this step with --tags train.',
    );
  }
  const rows = await withEncodedLabels(scope, modelHolder(scope), await scope.table({ node, table: 'table' }));
  const { labelCol } = model.metadata.columns;
  const labelled = findColumn(await rows.schema(), labelCol) && rows.dropNulls(labelCol);
  if (labelled && (await labelled.count()) > 0)
    return isTest ? [pair(scope, model, labelled)] : validated(scope, model, () => labelled);
  throw new UserError('no test row has a label. Give this step the tag "train", to use the validation rows.');
}

export async function loadTrained(scope: Scope): Promise<Trained> {
  const model = await TrainedModel.load(scope.session.store, scope.checkpoints(modelHolder(scope))[0]!);
  const { names, inputs, columns } = model.metadata;
  return {
    name: names.estimator,
    estimators: model.members.map((member) => member.at(-1)!),
    inputs: inputs.map(({ name }) => name),
    columns,
    scoring: scoringOf(scope, columns),
    heldOut: () => heldOut(scope, model),
  };
}
