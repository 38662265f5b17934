import { readParquet } from '../table/parquet.ts';
import type { Table } from '../table/table.ts';
import type { StoredTable } from './checkpoints.ts';
import type { Store } from './store.ts';

export async function openTable(store: Store, { object, schema }: StoredTable): Promise<Table> {
  return readParquet(await store.objects.path(object), schema, object);
}
