import { UserError } from '../../errors/user-error.ts';
import { countMissing, countRows } from '../../ml/memory/scan.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { DataType } from '../../store/runs.ts';
import { placeholder } from '../../table/query/stand-ins.ts';
import { requireColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { joinId } from '../tables/ids.ts';
import { unlabelledRows } from '../tables/missing-labels.ts';
import { ENCODER_ID } from './ids.ts';
import { encodeLabels, fittedEncoder, unseenLabels } from './label-encoder.ts';

/** The nodes that {@link trainingRows} reads. */
export function trainingNeeds({ label }: PipelineDefinition, dataType: DataType): string[] {
  return label?.encode ? [joinId(dataType), ENCODER_ID] : [joinId(dataType)];
}

/** The joined train or val rows, with the encoded label. Before the encoder is fitted, just their columns. */
export async function trainingRows(scope: Scope, dataType: DataType): Promise<Table> {
  const table = await scope.table({ node: joinId(dataType), table: 'table' });
  if (!scope.session.code.definition.label?.encode) return table;
  if (scope.isFinished(ENCODER_ID)) return encodeLabels(table, await fittedEncoder(scope));
  const schema = scope.schemaIfKnown({ node: ENCODER_ID, table: 'encoded' });
  return schema
    ? placeholder(schema, 'encoded', () => scope.needRows())
    : scope.table({ node: ENCODER_ID, table: 'encoded' });
}

/** Refuses rows that a model cannot learn from or be validated on, and counts the others. */
export async function checkLabelled(scope: Scope, table: Table, labelCol: string, what: string): Promise<number> {
  const count = await countRows(table);
  if (count === 0) throw new UserError(`there are no ${what} rows. Check the filters of targetUser and the split.`);
  const unlabelled = await countMissing(table, requireColumn(await table.schema(), labelCol));
  if (unlabelled === 0) return count;
  const encoder = scope.metadataIfKnown(ENCODER_ID);
  const unseen = encoder && (await unseenLabels(table, encoder));
  if (unseen) throw new UserError(`among the ${what} rows, ${unseen}. Spell them alike in label.build.`);
  throw unlabelledRows(unlabelled, count, what);
}
