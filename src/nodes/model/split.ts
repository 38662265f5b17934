import { UserError } from '../../errors/user-error.ts';
import { predictorOf } from '../../ml/core/predictor-of.ts';
import { subset } from '../../ml/memory/scan.ts';
import type { PipelineDefinition, SplitContext } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { findColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { asTable } from '../build-table.ts';
import type { NodeKind } from '../node-kind.ts';
import { modelStep, splitStep, splitsOf } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { ENCODER_ID, SPLIT_ID, type SplitMetadata } from './ids.ts';
import { buildStage } from './ml-stage.ts';
import { structureOf } from './split-structure.ts';
import { trainingNeeds, trainingRows } from './training-rows.ts';

const MOST_FOLDS = 1000;

export function splitContext(scope: Scope, labelCol: string | undefined): SplitContext {
  return scope.context({ keys: scope.metadata(joinId('train')).keys, labelCol });
}

/** The estimator is asked last, so that the split does not come to depend on the model's params without need. */
async function labelColumn(scope: Scope): Promise<string | undefined> {
  const { label, model } = scope.session.code.definition;
  if (label?.encode) return scope.metadata(ENCODER_ID).encoded.name;
  const { labelColumns } = scope.metadata(joinId('train'));
  if (labelColumns.length === 1) return labelColumns[0];
  scope.note(['code', modelStep(scope.session.code.definition).title]);
  return predictorOf(await buildStage(scope, model!.estimator))?.labelCol;
}

function kindOf(before: Schema, after: Schema): SplitMetadata['kind'] {
  const lost = before.find(({ name }) => !findColumn(after, name));
  if (lost)
    throw new UserError(
      `a split must keep every column, but "${lost.name}" is gone. Add to the table, as with withColumn.`,
    );
  const marks = ['is_train', 'fold'].flatMap((name) => findColumn(after, name) ?? []);
  // A column that the data happens to have counts only if the split adds none.
  const mark = marks.find(({ name }) => !findColumn(before, name)) ?? marks[0];
  if (mark?.name === 'is_train' && mark.type === 'boolean') return 'holdOut';
  if (mark?.name === 'fold' && mark.type === 'integer')
    return findColumn(after, 'train_folds') ? 'listedFolds' : 'folds';
  const came = mark ? `"${mark.name}" is ${mark.type}` : 'it added neither';
  throw new UserError(`a split must add a boolean "is_train" or an integer "fold", but ${came}.`);
}

async function countFolds(table: Table): Promise<number> {
  const [folds] = await table
    .select({ low: sql`min(fold)`, high: sql`max(fold)`, count: sql`count(DISTINCT fold)` })
    .toRows();
  const { low, high, count } = folds!;
  if (low === 0 && high === count - 1 && count <= MOST_FOLDS) return count;
  throw new UserError(
    `folds must be numbered 0, 1, 2 … (at most ${MOST_FOLDS}), but there are ${count}, from ${low} to ${high}.`,
  );
}

/** The training and validation rows of a hold-out split, or of one fold. */
export function divide(table: Table, { kind }: SplitMetadata, fold: number | undefined): { train: Table; val: Table } {
  if (kind === 'holdOut') return { train: subset(table, sql`is_train`), val: subset(table, sql`NOT is_train`) };
  const trains = kind === 'folds' ? sql`fold IS DISTINCT FROM ${fold}` : sql`list_contains(train_folds, ${fold})`;
  return { train: subset(table, trains), val: subset(table, sql`fold = ${fold}`) };
}

function splitNode(definition: PipelineDefinition): Node<SplitMetadata> {
  return {
    id: SPLIT_ID,
    stage: 'model',
    step: splitStep(definition),
    needs: trainingNeeds(definition, 'train'),
    async prepare(scope) {
      if (splitsOf(definition).includes('val')) {
        throw new UserError('the pipeline has both a split and a val source. Remove model.split or inputs.val.');
      }
      const rows = await trainingRows(scope, 'train');
      const context = splitContext(scope, await labelColumn(scope));
      const marked = asTable(await definition.model!.split!(rows, context), 'split');
      const schema = await marked.schema();
      const metadata: SplitMetadata = {
        kind: kindOf(await rows.schema(), schema),
        structure: await structureOf(marked),
      };
      const sorted = marked.orderBy(...context.keys, metadata.kind === 'holdOut' ? 'is_train' : 'fold');
      // Before a refit, the hold-out's own fit runs as a fold.
      const holdOutFits = definition.model!.final === 'refit' ? 1 : 0;
      return {
        keyParts: [await scope.fingerprint(sorted), metadata.kind === 'holdOut' && holdOutFits],
        schemas: { table: schema },
        metadata,
        hasNoParts: metadata.kind === 'holdOut' && holdOutFits === 0,
        async run(workspace) {
          const stored = await workspace.saveTable(sorted);
          const expected = scope.checkpoints(joinId('train'))[0]!.tables!.table!.rows;
          if (stored.rows !== expected) {
            throw new UserError(
              `a split must keep every row, but turned ${expected} into ${stored.rows}. Resample in trainOnly.`,
            );
          }
          const parts = metadata.kind === 'holdOut' ? holdOutFits : await countFolds(await workspace.openTable(stored));
          return { tables: { table: stored }, metadata, parts };
        },
      };
    },
  };
}

export const splitKind: NodeKind = {
  hasFixedNames: true,
  outputs({ definition }) {
    const output = { name: 'model_input_split', node: SPLIT_ID, table: 'table', layer: '05_model_input' };
    return definition.model?.split ? [[{ ...output, stage: 'model', step: splitStep(definition) }]] : [];
  },
  nodes: ({ definition }) => (definition.model?.split ? [splitNode(definition)] : []),
};
