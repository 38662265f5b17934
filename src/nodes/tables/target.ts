import { UserError, unknownName } from '../../errors/user-error.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Node, Work } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { DataType } from '../../store/runs.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { buildTable } from '../build-table.ts';
import { type DataSets, splitOutputs } from '../data-sets.ts';
import type { NodeKind } from '../node-kind.ts';
import { automaticStep, inputNames, splitsOf, tableStep } from '../steps.ts';
import { uniqueColumns } from './feature.ts';
import { featureId, type TargetMetadata, targetId } from './ids.ts';
import { hasNulls, hasRepeats, isInKeyOrder, refuseRepeats } from './repeated-keys.ts';

/** Stores the rows sorted, first by their keys, so that every later stage sees them in one order. */
async function targetWork(scope: Scope, table: Table): Promise<Work> {
  const { targetUser, label, features } = scope.session.code.definition;
  const schema = await table.schema();
  const all = columnNames(schema);
  const declared = targetUser?.keys;
  for (const key of declared ?? []) if (!findColumn(schema, key)) throw unknownName('key column', key, all);
  // If the target lacks a join key, the join reports that.
  const present = (names: readonly string[] = []): string[] => names.filter((name) => all.includes(name));
  const lead = declared ?? present((label ?? features?.[0])?.joinKeys);
  const order = [...new Set([...lead, ...all])];
  const labelTime = label?.asOf ? [label.asOf.targetTime ?? label.asOf.time] : [];
  const carried = declared ? [...new Set([...declared, ...present(label?.joinKeys), ...present(labelTime)])] : all;
  const sorted = table.orderBy(...(declared ?? order));
  return {
    keyParts: [await scope.fingerprint(sorted), lead, carried, declared],
    schemas: { table: schema },
    metadata: { keys: lead.length > 0 ? lead : order, carried } satisfies TargetMetadata,
    async run(workspace) {
      const isOrdered = await isInKeyOrder(table, lead);
      const stored = await workspace.saveTable(isOrdered ? table : sorted);
      const rows = await workspace.openTable(stored);
      if (declared) {
        if (await hasNulls(rows, declared))
          throw new UserError(`${declared.join(' + ')} is null in some rows. Filter them out.`);
        if (!isOrdered) await refuseRepeats(rows, declared, 'Keep one row for each, or add a column to keys.');
      }
      const isUnique =
        declared ||
        (lead.length > 0 && (isOrdered || !(await hasRepeats(rows, lead))) && !(await hasNulls(rows, lead)));
      return {
        tables: { table: stored },
        metadata: { keys: isUnique ? lead : order, carried } satisfies TargetMetadata,
      };
    },
  };
}

function targetNode(definition: PipelineDefinition, dataSets: DataSets, dataType: DataType): Node {
  const { targetUser, label, features } = definition;
  const node = { id: targetId(definition, dataType), stage: 'targetUser', dataType } as const;
  if (targetUser) {
    const step = tableStep('targetUser', targetUser);
    const { tables, ...reads } = dataSets.resolve(step, inputNames(targetUser, dataType)!, dataType);
    return {
      ...node,
      ...reads,
      step,
      variant: [(label ?? features?.[0])?.joinKeys, label?.asOf],
      prepare: async (scope) =>
        targetWork(scope, await buildTable(targetUser.build, await tables(scope), scope.context())),
    };
  }
  const source = label ?? features![0]!;
  const input = featureId(label ? 'label' : 'feature', source, dataType);
  const keys = uniqueColumns(source);
  return {
    ...node,
    step: automaticStep('target rows', 'targetUser'),
    needs: [input],
    prepare: async (scope) => targetWork(scope, (await scope.table({ node: input, table: 'table' })).select(...keys)),
  };
}

export const targetKind: NodeKind = {
  outputs({ definition }) {
    const { targetUser } = definition;
    const idOf = (split: DataType): string => targetId(definition, split);
    return targetUser ? [splitOutputs('targetUser', targetUser, splitsOf(definition), idOf)] : [];
  },
  nodes: ({ definition, dataSets }) => splitsOf(definition).map((split) => targetNode(definition, dataSets, split)),
};
