import { UserError } from '../../errors/user-error.ts';
import { predictorOf } from '../../ml/core/predictor-of.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';
import { whole } from '../../values/format.ts';
import { buildStage } from '../model/ml-stage.ts';

export function unlabelledRows(unlabelled: number, count: number, what: string): UserError {
  return new UserError(
    `${whole(unlabelled)} of ${whole(count)} ${what} rows have no label. ` +
      'Give every target row one in label.build (which may read the target rows), or set dropUnlabelled: true on the label.',
  );
}

/** The label's column that training cannot do without. There is none where a stage may still fill it in. */
async function neededColumn(scope: Scope, labelColumns: readonly string[]): Promise<string | undefined> {
  const { label, model } = scope.session.code.definition;
  const named = label!.encode ?? model?.estimator;
  if (!named) return undefined;
  const stage = await buildStage(scope, named);
  const name = label!.encode ? leafStages(stage)[0]?.categoryColumns()[0] : predictorOf(stage)?.labelCol;
  return labelColumns.find((column) => column === name);
}

/** The columns of which a row needs one to count as labelled. */
export async function decidingColumns(scope: Scope, labelColumns: readonly string[]): Promise<readonly string[]> {
  const needed = labelColumns.length > 1 ? await neededColumn(scope, labelColumns) : undefined;
  return needed === undefined ? labelColumns : [needed];
}

export function withoutUnlabelled(table: Table, columns: readonly string[]): Table {
  return table.withSchema((schema) => {
    const missing = columns.map((name) => isMissing(requireColumn(schema, name)));
    return table.filter(sql`NOT (${sql.join(missing, sql` AND `)})`);
  });
}

/** Refuses joined rows that the model could not learn from. The user's stages are built only if a value is missing. */
export async function refuseUnlabelled(
  scope: Scope,
  rows: Table,
  labelColumns: readonly string[],
  what: string,
): Promise<void> {
  const count = await rows.count();
  if ((await rows.dropNulls(...labelColumns).count()) === count) return;
  const needed = await neededColumn(scope, labelColumns);
  const unlabelled = needed === undefined ? 0 : count - (await rows.dropNulls(needed).count());
  if (unlabelled > 0) throw unlabelledRows(unlabelled, count, what);
}
