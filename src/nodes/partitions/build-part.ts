import { silenceWarnings } from '../../errors/warnings.ts';
import { sharingColumns, UnknownColumns } from '../../table/convert/borrowed-columns.ts';
import type { Table } from '../../table/table.ts';

function unlessUnknownColumns(error: unknown): undefined {
  if (!(error instanceof UnknownColumns)) throw error;
}

/**
 * Builds one of `count` partitions. Where a row function gives it no rows, the function's columns are learnt from the
 * first partition, then the first two, four and so on. So a partition fails only where the whole would. Both functions
 * must run their row functions, as asking for a table's schema does.
 */
export async function buildPart<T>(
  count: number,
  buildOwn: () => Promise<T>,
  buildFirst: (parts: number) => Promise<unknown>,
): Promise<T> {
  const sharing = sharingColumns();
  let own = await sharing(buildOwn).catch(unlessUnknownColumns);
  for (let parts = 1; own === undefined; parts *= 2) {
    await silenceWarnings(() => sharing(() => buildFirst(Math.min(parts, count)))).catch(unlessUnknownColumns);
    own = await (parts < count ? sharing(buildOwn).catch(unlessUnknownColumns) : sharing(buildOwn));
  }
  return own;
}

/** The table, once its row functions have run. */
export async function resolved(building: Promise<Table>): Promise<Table> {
  const table = await building;
  await table.schema();
  return table;
}
