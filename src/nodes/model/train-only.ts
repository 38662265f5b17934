import { ORIGIN } from '../../ml/columns/target-totals.ts';
import type { SplitFunction } from '../../pipeline/definition.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { rowHash } from '../../table/row-hash.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { asTable } from '../build-table.ts';
import { splitContext } from './split.ts';

/**
 * Marks each resampled row with the training row that it copies, if any row is copied. Rows that were equal from the
 * start cannot be told apart, so their copies are dealt out among them.
 */
async function withOrigins(original: Table, resampled: Table, identity: readonly string[]): Promise<Table | undefined> {
  const hash = rowHash(identity, 0);
  const counts = (table: Table): Table =>
    table.select({ '#hash': hash }).groupBy('#hash').agg({ '#count': sql`count(*)` });
  const grown = sql`SELECT 1 FROM ${counts(resampled)} r LEFT JOIN ${counts(original)} o USING ("#hash") WHERE r."#count" > coalesce(o."#count", 1)`;
  if ((await Table.fromSql(grown).count()) === 0) return undefined;
  const turn = sql`row_number() OVER (PARTITION BY "#hash" ORDER BY "#position") % coalesce("#count", 1)`;
  return Table.fromSql(sql`
    SELECT * EXCLUDE ("#position", "#hash", "#count"), "#hash" || ' ' || (${turn}) AS ${sql.id(ORIGIN)}
    FROM (SELECT *, row_number() OVER () AS "#position", ${hash} AS "#hash" FROM ${resampled})
    LEFT JOIN ${counts(original)} USING ("#hash") ORDER BY "#position"`);
}

/** The rows that `trainOnly` makes of the training rows, in a fixed order. */
export async function resample(
  scope: Scope,
  workspace: Workspace,
  trainOnly: SplitFunction,
  { table, labelCol }: { readonly table: Table; readonly labelCol: string },
): Promise<{ rows: Table; hasCopies: boolean }> {
  const context = splitContext(scope, labelCol);
  const resampled = asTable(await trainOnly(table, context), 'trainOnly');
  const [before, names] = [await table.schema(), columnNames(await resampled.schema())];
  const keys = context.keys.filter((key) => names.includes(key));
  const rows = await workspace.materialize(resampled.orderBy(...new Set([...keys, ...names])));
  const originsBy = async (columns: readonly string[]): Promise<Table | undefined> => {
    const identity = columns.filter((name) => findColumn(before, name));
    return identity.length > 0 ? withOrigins(table, rows, identity) : undefined;
  };
  // Copies may have been given keys of their own.
  const marked =
    (keys.length === context.keys.length ? await originsBy(keys) : undefined) ??
    (await originsBy(names.filter((name) => !keys.includes(name))));
  return { rows: marked ? await workspace.materialize(marked) : rows, hasCopies: marked !== undefined };
}
