import { nearMatch, UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { FeatureStep } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { NodeHead } from '../../pipeline/node/node-head.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { type Problem, Problems, type Step } from '../../pipeline/problems.ts';
import type { Session } from '../../pipeline/session.ts';
import type { DataType } from '../../store/runs.ts';
import { openTable } from '../../store/tables.ts';
import { columnNames, findColumn, foldName, requireColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isTime } from '../../table/time.ts';
import { areComparable } from '../../table/verbs.ts';
import { whole } from '../../values/format.ts';
import type { NodeKind } from '../node-kind.ts';
import { rowNodes } from '../partitions/row-nodes.ts';
import { automaticStep, labelSplits, splitsOf, tableStep } from '../steps.ts';
import { type Attachment, attach, lookUp, valueColumns } from './attach.ts';
import type { JoinedStage } from './feature.ts';
import { featureId, type JoinMetadata, joinId, targetId } from './ids.ts';
import { decidingColumns, refuseUnlabelled, withoutUnlabelled } from './missing-labels.ts';

/** A feature or the label, for one split. */
export interface Joined {
  readonly stage: JoinedStage;
  readonly spec: FeatureStep;
  readonly step: Step;
  readonly node: string;
}

const LOW_MATCH_RATE = 0.5;

export function joined(stage: JoinedStage, spec: FeatureStep, dataType: DataType): Joined {
  return { stage, spec, step: tableStep(stage, spec), node: featureId(stage, spec, dataType) };
}

function keyProblems({ joinKeys, asOf }: FeatureStep, schema: Schema, target: Schema): string[] {
  const pairs = [
    ...joinKeys.map((key) => [key, key] as const),
    ...(asOf ? [[asOf.time, asOf.targetTime ?? asOf.time] as const] : []),
  ];
  return pairs.flatMap(([ownName, targetName], index) => {
    const what = index < joinKeys.length ? 'join key' : 'asOf time';
    const [own, theirs] = [requireColumn(schema, ownName), findColumn(target, targetName)];
    if (!theirs) {
      const match = nearMatch(targetName, columnNames(target));
      return `the target rows lack the ${what} "${targetName}". ${match ? `Did you mean "${match}"?` : 'Select it in targetUser.'}`;
    }
    if (what === 'asOf time' && asOf?.maxAge !== undefined && !isTime(own)) {
      return `maxAge needs a date or timestamp, but "${ownName}" is ${own.type}.`;
    }
    if (areComparable(own, theirs) || (what === 'asOf time' && isTime(own) && isTime(theirs))) return [];
    return `the ${what} "${ownName}" is ${own.type} here but ${theirs.type} in the target rows. Cast one of them.`;
  });
}

/** Finds every mistake that the columns alone can show, among the tables whose columns are known. */
function checkColumns(scope: Scope, target: Schema | undefined, parts: readonly Joined[]): void {
  const makers = new Map(columnNames(target ?? []).map((name) => [foldName(name), 'the target rows']));
  const problems = parts.flatMap(({ spec, step, node }): Problem[] => {
    const schema = scope.schemaIfKnown({ node, table: 'table' });
    if (!schema) return [];
    const messages = target ? keyProblems(spec, schema, target) : [];
    for (const name of valueColumns(spec, schema)) {
      const maker = makers.get(foldName(name));
      if (maker) messages.push(`the column "${name}" also comes from ${maker}. Rename or drop it in one of them.`);
      else makers.set(foldName(name), step.title);
    }
    return messages.map((message) => ({ step, error: new UserError(message) }));
  });
  if (problems.length > 0) throw new Problems(problems);
}

/** Checks features and labels against the target's columns, and opens them. */
export async function attachmentsOf(
  scope: Scope,
  target: Schema | undefined,
  parts: readonly Joined[],
): Promise<Attachment[]> {
  checkColumns(scope, target, parts);
  return Promise.all(
    parts.map(async ({ spec, step, node }) => {
      if (spec.asOf?.maxAge !== undefined) await checkMaxAge(step, spec.asOf.maxAge);
      const table = await scope.table({ node, table: 'table' });
      return { spec, table, schema: await table.schema() };
    }),
  );
}

async function checkMaxAge(step: Step, maxAge: string): Promise<void> {
  const [row] = await Table.fromSql(sql`SELECT TRY_CAST(${maxAge} AS INTERVAL) >= INTERVAL 0 SECOND AS ok`).toRows();
  if (row!.ok && /[a-z]/i.test(maxAge)) return;
  throw new Problems([
    { step, error: new UserError(`maxAge is "${maxAge}". Give a length of time, such as "7 days".`) },
  ]);
}

/** Left-joins the features and the label to one split's target rows. It adds no row, and drops only those that `dropUnlabelled` asks for. */
function joinNodes(session: Session, dataType: DataType, hasLabel: boolean): Node[] {
  const { definition } = session.code;
  const { features = [], label } = definition;
  const parts = features.map((feature) => joined('feature', feature, dataType));
  if (label && hasLabel) parts.push(joined('label', label, dataType));
  const target = { node: targetId(definition, dataType), table: 'table' };
  const head: NodeHead = {
    id: joinId(dataType),
    stage: 'join',
    step: automaticStep(`join of the ${dataType} rows`, 'join'),
    needs: [target.node, ...parts.map(({ node }) => node)],
  };
  return rowNodes(session, head, async (scope) => {
    const attachments = await attachmentsOf(scope, scope.schemaIfKnown(target), parts);
    const rows = await scope.table(target);
    const labelAttachment = label && hasLabel ? attachments.at(-1) : undefined;
    const labelColumns = labelAttachment ? valueColumns(labelAttachment.spec, labelAttachment.schema) : [];
    const metadata: JoinMetadata = { ...scope.metadata(target.node), labelColumns };
    const isLearned = labelAttachment !== undefined && dataType !== 'test';
    const deciding = isLearned && label!.dropUnlabelled ? await decidingColumns(scope, labelColumns) : undefined;
    return {
      keyParts: [parts.map(({ stage, step, spec }) => [stage, step.title, spec.joinKeys, spec.asOf]), deciding],
      schemas: { table: await lookUp(rows, attachments).schema() },
      metadata,
      rows,
      async compute(some) {
        const { table, matches } = await attach(some, metadata.keys, attachments);
        return { table: deciding ? withoutUnlabelled(table, deciding) : table, counts: matches };
      },
      async finish(stored, matches) {
        if (isLearned && definition.model) {
          const what = dataType === 'val' ? 'validation' : 'training';
          await refuseUnlabelled(scope, await openTable(session.store, stored), labelColumns, what);
        }
        const total = deciding ? await rows.count() : stored.rows;
        const rates = matches.map((count) => (total === 0 ? 1 : count / total));
        for (const [index, { stage, step }] of parts.entries()) {
          if (stage === 'label' || rates[index]! >= LOW_MATCH_RATE) continue;
          const count = `${whole(matches[index]!)} of ${whole(total)}`;
          warn('fewMatches', `${step.title} matches only ${count} ${dataType} rows. Check its joinKeys.`, step.name);
        }
        // Rounded down, so that 100% means every row.
        const notes = parts.map(({ step }, index) => `${step.name} matches ${Math.floor(rates[index]! * 1000) / 10}%`);
        if (total > stored.rows) notes.push(`${whole(total - stored.rows)} without a label dropped`);
        return { tables: { table: stored }, metadata, notes };
      },
    };
  });
}

export const joinKind: NodeKind = {
  hasFixedNames: true,
  outputs({ definition }) {
    const step = automaticStep('the join', 'join');
    const common = { family: 'model_input', table: 'table', layer: '05_model_input', stage: 'join', step } as const;
    return [
      splitsOf(definition).map((dataType) => ({
        ...common,
        name: `model_input_${dataType}`,
        dataType,
        node: joinId(dataType),
      })),
    ];
  },
  nodes: ({ session, definition, settings }) =>
    splitsOf(definition).flatMap((split) =>
      joinNodes(session, split, labelSplits(definition, settings).includes(split)),
    ),
  wanted: ({ definition, hasTag }) =>
    splitsOf(definition)
      .filter((split) => (split === 'test' ? hasTag('predict') && !definition.model : hasTag('train')))
      .map(joinId),
};
