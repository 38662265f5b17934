import { UserError } from '../../errors/user-error.ts';
import { type ModelFacts, modelFile } from '../../models/stored-model.ts';
import { checkModelInputs, TrainedModel } from '../../models/trained-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { Output } from '../data-sets.ts';
import { DRIFT_LIMITS_ID } from '../drift/ids.ts';
import type { NodeKind } from '../node-kind.ts';
import { rowNodes } from '../partitions/row-nodes.ts';
import { hasValidation, labelSplits } from '../splits.ts';
import { automaticStep, DATA_TYPES, modelStep } from '../steps.ts';
import { lookUp, valueColumns } from '../tables/attach.ts';
import { joinId } from '../tables/ids.ts';
import { attachmentsOf, joined } from '../tables/join.ts';
import { EARLIER_PREDICTIONS, modelIdOf, PREDICT_ID, predictionsIdOf, RELABEL_ID } from './ids.ts';
import { encodeLabels, storedEncoder, warnOfUnseenLabels } from './label-encoder.ts';
import { fingerprintStage } from './ml-stage.ts';
import { weightColumns } from './scoring.ts';

/** Adds the encoded label to test rows that have one. `holder` is a node whose checkpoint has the encoder. */
export async function withEncodedLabels(scope: Scope, holder: NodeId<ModelFacts>, table: Table): Promise<Table> {
  const { encoder } = scope.facts(holder);
  if (!encoder || !findColumn(await table.schema(), encoder.original.name)) return table;
  await warnOfUnseenLabels(table, encoder);
  return encodeLabels(table, (await storedEncoder(scope, scope.checkpoints(holder)[0]!))!);
}

/** Predicts the test rows with the model of the node `modelId`. */
function predictNodes(session: Session, modelId: NodeId<ModelFacts>): Node[] {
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
    const facts = scope.facts(modelId);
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
        const { carried, labelColumns } = scope.facts(joinId('test'));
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
function relabelNode({ label }: PipelineDefinition): Node<ModelFacts> {
  const part = joined('label', label!, 'test');
  return {
    id: RELABEL_ID,
    stage: 'join',
    step: automaticStep('join of the labels to the stored predictions', 'join'),
    needs: [EARLIER_PREDICTIONS, part.node],
    async prepare(scope) {
      const facts = scope.facts(EARLIER_PREDICTIONS);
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

export const predictKind: NodeKind = {
  hasFixedNames: true,
  outputs({ definition, settings }) {
    if (!definition.model) return [];
    const splits = DATA_TYPES.filter((split) => split !== 'val' || hasValidation(definition));
    const outputs = splits.map(
      (dataType): Output => ({
        name: `predictions_${dataType}`,
        family: 'predictions',
        dataType,
        stage: 'model',
        step: modelStep(definition),
        node: predictionsIdOf(definition, settings, dataType),
        table: dataType === 'test' ? 'table' : dataType,
        layer: '07_model_output',
        // Predictions that an earlier run made were saved by that run.
        save: dataType !== 'test' || settings.tags.includes('predict'),
      }),
    );
    return [outputs];
  },
  nodes: ({ session, definition, settings }) => [
    ...(labelSplits(definition, settings).includes('test') ? [relabelNode(definition)] : []),
    ...(definition.model ? predictNodes(session, modelIdOf(settings)) : []),
  ],
  wanted: ({ definition, settings, hasTag }) =>
    definition.model && (hasTag('predict') || hasTag('evaluate'))
      ? [predictionsIdOf(definition, settings, 'test')]
      : [],
};
