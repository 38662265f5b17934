import { UserError } from '../../errors/user-error.ts';
import { checkModelInputs, type ModelFacts, TrainedModel } from '../../models/trained-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { DRIFT_LIMITS_ID } from '../drift/drift-nodes.ts';
import type { NodeHead } from '../partitions/part-node.ts';
import { rowNodes } from '../partitions/row-nodes.ts';
import { automaticStep, modelStep } from '../steps.ts';
import { lookUp, valueColumns } from '../tables/attach.ts';
import { attachmentsOf, type JoinFacts, joined, joinId } from '../tables/join.ts';
import { encodeLabels, storedEncoder, warnOfUnseenLabels } from './label-encoder.ts';
import { fingerprintStage, modelFile } from './ml-stage.ts';
import { weightColumns } from './scoring.ts';

export const PREDICT_ID = 'model:predict';
export const RELABEL_ID = 'join:labels';
export const EARLIER_MODEL = 'earlier:model';
export const EARLIER_PREDICTIONS = 'earlier:predictions';

/** Adds the encoded label to test rows that have one. `holder` is a node whose checkpoint has the encoder. */
export async function withEncodedLabels(scope: Scope, holder: string, table: Table): Promise<Table> {
  const { encoder } = scope.facts<ModelFacts>(holder);
  if (!encoder || !findColumn(await table.schema(), encoder.original.name)) return table;
  await warnOfUnseenLabels(table, encoder);
  return encodeLabels(table, (await storedEncoder(scope, scope.checkpoints(holder)[0]!))!);
}

/** Predicts the test rows with the model of the node `modelId`. */
export function predictNodes(session: Session, modelId: string): Node[] {
  const { definition } = session.code;
  const head: NodeHead = {
    id: PREDICT_ID,
    summary: 'prediction of the test rows',
    stage: 'model',
    step: modelStep(definition),
    needs: [joinId('test'), modelId],
    after: definition.model!.drift && [DRIFT_LIMITS_ID],
    handover: 'predictions',
  };
  return rowNodes(session, head, async (scope) => {
    const test = await scope.table({ node: joinId('test'), table: 'table' });
    const facts = scope.facts<ModelFacts>(modelId);
    checkModelInputs(facts, await test.schema());
    const trained = scope.isFinished(modelId) ? scope.checkpoints(modelId)[0]! : undefined;
    const model = trained && (await TrainedModel.load(scope.session.store, trained));
    for (const stage of model?.members.flat() ?? []) fingerprintStage(scope, stage);
    const weights = weightColumns(scope, facts);
    return {
      recipe: ['predict', weights],
      facts,
      rows: test,
      fixForMixing: 'Make its stages work row by row, or set stages.model.partitions to 1 in engine.yml.',
      async audit(some) {
        const rows = await withEncodedLabels(scope, modelId, some);
        await model!.audit(rows);
        return rows;
      },
      async compute(rows) {
        const { carried, labelColumns } = scope.facts<JoinFacts>(joinId('test'));
        return { table: model!.predict(rows, [...carried, ...labelColumns, ...weights]) };
      },
      finish(table) {
        // The encoder stays with the predictions, for labels that arrive later.
        const encoderFile = facts.names.encoder && modelFile(facts.names.encoder);
        if (!encoderFile) return { tables: { table }, facts, files: {} };
        const code = trained!.attachments?.code;
        const files = { [encoderFile]: trained!.files![encoderFile]! };
        return { tables: { table }, facts, files, ...(code && { attachments: { code } }) };
      },
    };
  });
}

/** Joins today's labels to the predictions of an earlier run, since the truth often arrives after the prediction. */
export function relabelNode({ label }: PipelineDefinition): Node {
  const part = joined('label', label!, 'test');
  return {
    id: RELABEL_ID,
    stage: 'join',
    step: automaticStep('join of the labels to the stored predictions', 'join'),
    needs: [EARLIER_PREDICTIONS, part.node],
    async prepare(scope) {
      const facts = scope.facts<ModelFacts>(EARLIER_PREDICTIONS);
      if (facts.rewritesLabel) {
        throw new UserError(
          `a stage of the model writes over the label "${facts.columns.labelCol}", which labels that arrive later would miss. ` +
            'Run with --tags predict,evaluate, or move that stage to label.encode.',
        );
      }
      const stored = await scope.table({ node: EARLIER_PREDICTIONS, table: 'table' });
      const labels = await scope.table({ node: part.node, table: 'table' });
      const stale = [...valueColumns(label!, await labels.schema()), facts.columns.labelCol];
      const bare = stored.select(...columnNames(await stored.schema()).filter((name) => !stale.includes(name)));
      const labelled = lookUp(bare, await attachmentsOf(scope, await bare.schema(), [part]));
      return {
        recipe: await scope.fingerprint(labelled),
        facts,
        async run(workspace) {
          return {
            tables: { table: await workspace.saveTable(await withEncodedLabels(scope, EARLIER_PREDICTIONS, labelled)) },
            facts,
          };
        },
      };
    },
  };
}
