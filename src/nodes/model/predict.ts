import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type ModelMetadata, modelFile } from '../../models/stored-model.ts';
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
import { automaticStep, DATA_TYPES, hasValidation, labelSplits, modelStep } from '../steps.ts';
import { lookUp, repeatedByJoin, valueColumns } from '../tables/attach.ts';
import { joinId } from '../tables/ids.ts';
import { attachmentsOf, joined } from '../tables/join.ts';
import { EARLIER_PREDICTIONS, modelIdOf, PREDICT_ID, predictionsIdOf, RELABEL_ID } from './ids.ts';
import { encodeLabels, storedEncoder, warnOfUnseenLabels } from './label-encoder.ts';
import { fingerprintStage } from './ml-stage.ts';
import { scoringColumns } from './scoring.ts';

/** Adds the encoded label to test rows that have one. `holder` is a node whose checkpoint has the encoder. */
export async function withEncodedLabels(scope: Scope, holder: NodeId<ModelMetadata>, table: Table): Promise<Table> {
  const { encoder } = scope.metadata(holder);
  if (!encoder || !findColumn(await table.schema(), encoder.original.name)) return table;
  await warnOfUnseenLabels(table, encoder);
  return encodeLabels(table, (await storedEncoder(scope, scope.checkpoints(holder)[0]!))!);
}

function warnOfOtherZone({ timeZone: trained }: ModelMetadata, own: string): void {
  if (trained === undefined || trained === own) return;
  warn(
    'otherTimeZone',
    `the model learned its times in the zone ${trained}, but this run reads them in ${own}, which shifts their hours and days. ` +
      `Set timeZone to ${trained} in engine.yml, or train again.`,
  );
}

/** Predicts the test rows with the model of the node `modelId`. */
function predictNodes(session: Session, modelId: NodeId<ModelMetadata>): Node[] {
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
    const metadata = { ...scope.metadata(modelId), keys: scope.metadataIfKnown(joinId('test'))?.keys };
    checkModelInputs(metadata, await test.schema());
    const trained = scope.isFinished(modelId) ? scope.checkpoints(modelId)[0]! : undefined;
    const model = trained && (await TrainedModel.load(scope.session.store, trained));
    for (const stage of model?.members.flat() ?? []) fingerprintStage(scope, stage);
    const forScoring = scoringColumns(scope, metadata);
    return {
      keyParts: ['predict', forScoring],
      metadata,
      rows: test,
      fixForMixing: 'Make its stages work row by row, or set stages.model.partitions to 1 in engine.yml.',
      async audit(some) {
        const rows = await withEncodedLabels(scope, modelId, some);
        warnOfOtherZone(metadata, session.settings.config.engine.timeZone);
        await model!.audit(rows);
        return rows;
      },
      async compute(rows) {
        const { carried, labelColumns } = scope.metadata(joinId('test'));
        return { table: model!.predict(rows, [...carried, ...labelColumns, ...forScoring]) };
      },
      finish(table) {
        // The encoder stays with the predictions, for labels that arrive later.
        const encoderFile = metadata.names.encoder && modelFile(metadata.names.encoder);
        if (!encoderFile) return { tables: { table }, metadata, files: {} };
        const code = trained!.attachments?.code;
        const files = { [encoderFile]: trained!.files![encoderFile]! };
        return { tables: { table }, metadata, files, ...(code && { attachments: { code } }) };
      },
    };
  });
}

/** Joins today's labels to the predictions of an earlier run, since the truth often arrives after the prediction. */
function relabelNode({ label }: PipelineDefinition): Node<ModelMetadata> {
  const part = joined('label', label!, 'test');
  return {
    id: RELABEL_ID,
    stage: 'join',
    step: automaticStep('join of the labels to the stored predictions', 'join'),
    needs: [EARLIER_PREDICTIONS, part.node],
    async prepare(scope) {
      const metadata = scope.metadata(EARLIER_PREDICTIONS);
      if (metadata.rewritesLabel) {
        throw new UserError(
          `a stage of the model writes over the label "${metadata.columns.labelCol}", which labels that arrive later would miss. ` +
            'Run with --tags predict,evaluate, or move that stage to label.encode.',
        );
      }
      const stored = await scope.table({ node: EARLIER_PREDICTIONS, table: 'table' });
      const labels = await scope.table({ node: part.node, table: 'table' });
      const stale = [...valueColumns(label!, await labels.schema()), metadata.columns.labelCol];
      const bare = stored.select(...columnNames(await stored.schema()).filter((name) => !stale.includes(name)));
      const labelled = lookUp(bare, await attachmentsOf(scope, await bare.schema(), [part]));
      return {
        keyParts: await scope.fingerprint(labelled),
        metadata,
        async run(workspace) {
          if ((await labelled.count()) !== (await stored.count())) throw repeatedByJoin(label!);
          return {
            tables: { table: await workspace.saveTable(await withEncodedLabels(scope, EARLIER_PREDICTIONS, labelled)) },
            metadata,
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
    ...(definition.model ? predictNodes(session, modelIdOf(definition, settings)) : []),
  ],
  wanted: ({ definition, settings, hasTag }) =>
    definition.model && (hasTag('predict') || hasTag('evaluate'))
      ? [predictionsIdOf(definition, settings, 'test')]
      : [],
};
