import { UserError } from '../../errors/user-error.ts';
import { isAllowed, silenceWarnings } from '../../errors/warnings.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { sharingColumns } from '../../table/convert/borrowed-columns.ts';
import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';

export const SPOT_CHECK_ROWS = 20_000;
/** Sums of floats differ in their last digits with the order of the rows. */
const TOLERANCE = 1e-6;

function differs({ name, type }: Column): Sql {
  const [a, b] = [sql`a.${sql.id(name)}`, sql`b.${sql.id(name)}`];
  const distinct = sql`${a} IS DISTINCT FROM ${b}`;
  if (type !== 'double') return distinct;
  const isNear = sql`isfinite(${a} - ${b}) AND abs(${a} - ${b}) <= ${TOLERANCE} * greatest(abs(${a}), abs(${b}), 1e-3)`;
  return sql`(${distinct} AND (${isNear}) IS NOT TRUE)`;
}

/** Leaves out lists and structs, whose order of items SQL seldom fixes. */
async function difference(whole: Table, joined: Table): Promise<string | undefined> {
  const counts = [await whole.count(), await joined.count()];
  if (counts[0] !== counts[1]) return `${counts[1]} rows instead of ${counts[0]}`;
  const plain = (await whole.schema()).filter(({ sqlType }) => !/\]$|^(STRUCT|MAP)/.test(sqlType));
  const columns = plain.sort((a, b) => Number(a.type === 'double') - Number(b.type === 'double'));
  if (columns.length === 0) return undefined;
  // Rounded, so that noise in one float does not reorder the rows.
  const order = columns.map(({ name, type }) => (type === 'double' ? sql`printf('%.5e', ${sql.id(name)})` : name));
  const flags = columns.map((column) => sql`bool_or(${differs(column)}) AS ${sql.id(column.name)}`);
  const [row] = await Table.fromSql(
    sql`SELECT ${sql.join(flags)} FROM ${whole.orderBy(...order)} a POSITIONAL JOIN ${joined.orderBy(...order)} b`,
  ).toRows();
  const names = columns.filter(({ name }) => row![name]).map(({ name }) => JSON.stringify(name));
  return names.length > 0 ? `other values of ${names.join(', ')}` : undefined;
}

/** Refuses code that gives other rows for a sample in two halves than for the same sample at once. */
export async function spotCheck(
  scope: Scope,
  workspace: Workspace,
  compute: (half: 0 | 1 | undefined) => Promise<Table>,
  fix: string,
): Promise<void> {
  const subject = scope.node.step.name;
  if (isAllowed(scope.session.settings.allow, { code: 'partitionMismatch', subject })) return;
  const found = await silenceWarnings(async () => {
    const sharing = sharingColumns();
    const materialized = (half?: 0 | 1): Promise<Table> =>
      sharing(async () => workspace.materialize(await compute(half)));
    return difference(await materialized(), (await materialized(0)).union(await materialized(1)));
  }).catch((error: unknown) => {
    // Code that fails on so few rows has shown nothing either way.
    if (!(error instanceof UserError)) throw error;
  });
  if (!found) return;
  throw new UserError(
    `in two partitions, a sample of its rows gives ${found}, so a row's result depends on rows of other partitions, ` +
      `or on chance. ${fix} If the difference does not matter, add 'partitionMismatch:${subject}' to the allow list.`,
  );
}
