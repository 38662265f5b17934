import { UserError } from '../errors/user-error.ts';
import { readParquet } from '../table/parquet.ts';
import type { Table } from '../table/table.ts';
import { mapInBatches } from '../values/in-batches.ts';
import type { StoredTable } from './checkpoints.ts';
import type { Store } from './store.ts';

export async function openTable(store: Store, { object, schema }: StoredTable): Promise<Table> {
  return readParquet(await store.objects.path(object), schema, object);
}

/** The tables of a node's parts, end to end. */
export async function openParts(store: Store, parts: readonly StoredTable[]): Promise<Table> {
  const describe = ({ schema }: StoredTable): string[] => schema.map(({ name, sqlType }) => `"${name}" as ${sqlType}`);
  const first = describe(parts[0]!);
  for (const other of parts.map(describe)) {
    const at = [...first, ...other].findIndex((_, index) => first[index] !== other[index]);
    if (at < 0) continue;
    throw new UserError(
      `one partition gives ${first[at] ?? 'no column'} where another gives ${other[at] ?? 'none'}. Select and cast the columns.`,
    );
  }
  const objects = parts.map(({ object }) => object);
  return readParquet(
    await mapInBatches(objects, (object) => store.objects.path(object)),
    parts[0]!.schema,
    objects.join(),
  );
}
