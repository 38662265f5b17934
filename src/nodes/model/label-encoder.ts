import { listNames } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { Bucketizer } from '../../ml/columns/bucketizer.ts';
import { indexOfText } from '../../ml/columns/lookup.ts';
import { fitStage } from '../../ml/core/estimator.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import { decodeModel, encodeModel, type Transformer } from '../../ml/index.ts';
import { derive, formula } from '../../ml/memory/derived.ts';
import { measureOf } from '../../ml/memory/readers.ts';
import { type EncoderMetadata, type ModelMetadata, modelFile } from '../../models/stored-model.ts';
import { loadNamedStage } from '../../models/trained-model.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { With } from '../../store/checkpoints.ts';
import { findColumn, requireColumn } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import type { NodeKind } from '../node-kind.ts';
import { encoderStep } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { ENCODER_ID } from './ids.ts';
import { buildStage, fingerprintStage, type MlStage } from './ml-stage.ts';

export interface LabelEncoder extends EncoderMetadata {
  readonly model: Transformer;
}

async function describeEncoder(stage: MlStage, table: Table): Promise<EncoderMetadata> {
  const leaves = leafStages(stage);
  const schema = await table.schema();
  const output = await stage.transformSchema(schema);
  const [input, encodedName] = [leaves[0]?.columns('input')[0], leaves.at(-1)?.columns('output')[0]];
  const encoded = encodedName === undefined ? output.at(-1)! : requireColumn(output, encodedName);
  const original = (input === undefined ? undefined : findColumn(schema, input)) ?? encoded;
  const [only] = leaves;
  // An indexer has no labels until it is fitted, and those of a Bucketizer name ranges rather than values.
  const indexes = encoded.meta?.labels
    ? !(only instanceof Bucketizer)
    : encoded.type === 'double' && only?.categoryColumns().length;
  return { original, encoded, isIndex: leaves.length === 1 && Boolean(indexes) };
}

/** Fits the label's encoder on the training rows alone. */
function encoderNode(definition: PipelineDefinition): Node<EncoderMetadata> {
  const encode = definition.label!.encode!;
  return {
    id: ENCODER_ID,
    stage: 'label',
    step: encoderStep(definition),
    needs: [joinId('train')],
    exports: [{ filesIn: '06_models' }],
    async prepare(scope) {
      const stage = await buildStage(scope, encode);
      const table = await scope.table({ node: joinId('train'), table: 'table' });
      const planned = await describeEncoder(stage, table);
      return {
        keyParts: fingerprintStage(scope, stage),
        schemas: { encoded: await stage.transformSchema(await table.schema()) },
        metadata: planned,
        async run(workspace) {
          // Rows without a label are skipped here. The model's fit refuses them, with a count.
          const labelled = planned.original === planned.encoded ? table : table.dropNulls(planned.original.name);
          const { model } = await fitStage(stage, labelled, {});
          const files = { [modelFile(encode.name)]: await workspace.saveBytes(encodeModel(model)) };
          return { files, metadata: await describeEncoder(model, table) };
        },
      };
    },
  };
}

/** The encoder that a model or its predictions were stored with, if any, with the code that it had then. */
export async function storedEncoder(scope: Scope, holder: With<ModelMetadata>): Promise<LabelEncoder | undefined> {
  const { encoder, names } = holder.metadata;
  if (!encoder) return undefined;
  const { store, settings } = scope.session;
  const model = await loadNamedStage(store, holder, names.encoder!, settings.code);
  fingerprintStage(scope, model);
  return { ...encoder, model };
}

/** The encoder that this run has fitted. */
export async function fittedEncoder(scope: Scope): Promise<LabelEncoder> {
  const [object] = Object.values(scope.checkpoints(ENCODER_ID)[0]!.files!);
  const model = await decodeModel(await scope.session.store.objects.get(object!));
  fingerprintStage(scope, model);
  return { ...scope.metadata(ENCODER_ID), model };
}

function isKnown({ encoded }: EncoderMetadata, value: Sql): Sql {
  return sql`${value}::VARCHAR IN ${encoded.meta!.labels}`;
}

/** Adds the encoded label. It is null where the row has no label, or one that training never saw. */
export function encodeLabels(table: Table, encoder: LabelEncoder): Table {
  const { original, encoded, isIndex, model } = encoder;
  if (!isIndex) return model.transform(table);
  const labels = encoded.meta!.labels!;
  const index = (label: Sql): Sql => indexOfText(labels, sql`${label}::VARCHAR`);
  return table.withSchema((schema) => {
    const indices = measureOf(requireColumn(schema, original.name), digest(labels), index);
    const value = sql`(${index(sql.id(original.name))})::${rawSql(encoded.sqlType)}`;
    return derive(table, [{ column: encoded, value, formula: formula([indices], ([values]) => values) }]);
  });
}

/** The labels of these rows that training never saw, as a phrase, if there are any. */
export async function unseenLabels(table: Table, encoder: EncoderMetadata): Promise<string | undefined> {
  if (!encoder.isIndex) return undefined;
  const label = sql.id(encoder.original.name);
  const unseen = await table
    .filter(sql`NOT (${isKnown(encoder, label)})`)
    .select({ text: sql`${label}::VARCHAR` })
    .groupBy('text')
    .agg({ rows: sql`count(*)`, total: sql`sum(count(*)) OVER ()` })
    .orderBy(sql`rows DESC`, 'text')
    .limit(5)
    .toRows();
  if (unseen.length === 0) return undefined;
  const known = listNames(encoder.encoded.meta!.labels!);
  return `${unseen[0]!.total} rows have a label that training never saw, such as ${listNames(unseen.map(({ text }) => text))} (it saw ${known})`;
}

export async function warnOfUnseenLabels(test: Table, encoder: EncoderMetadata): Promise<void> {
  const unseen = await unseenLabels(test, encoder);
  if (unseen) warn('unseenLabels', `among the test rows, ${unseen}. They are left out of the metrics.`);
}

export const encoderKind: NodeKind = {
  nodes: ({ definition }) => (definition.label?.encode ? [encoderNode(definition)] : []),
  wanted: ({ definition, hasTag }, own) => (hasTag('train') && !definition.model ? own : []),
};
