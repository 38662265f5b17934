import { UserError } from '../errors/user-error.ts';
import { readParquet } from '../table/duckdb/parquet.ts';
import type { Column, Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { commonOfColumns } from '../table/types/common-type.ts';
import { mapInBatches } from '../values/concurrency.ts';
import type { StoredTable } from './checkpoints.ts';
import type { Store } from './store.ts';

export async function openTable(store: Store, { object, schema }: StoredTable): Promise<Table> {
  return readParquet(await store.objects.path(object), schema, object);
}

/** A row function's types follow its values, so that one part may have integers where another has fractions. */
function mix(a: Column | undefined, b: Column | undefined): boolean {
  return a !== undefined && a.name === b?.name && commonOfColumns(a, b) !== undefined;
}

/** The tables of a node's parts, end to end. */
export async function openParts(store: Store, parts: readonly StoredTable[]): Promise<Table> {
  const first = parts[0]!.schema;
  const describe = (column?: Column): string | undefined => column && `"${column.name}" as ${column.sqlType}`;
  // Neighbours with the same types are read as one list of files.
  const runs: { schema: Schema; objects: string[] }[] = [];
  for (const { schema, object } of parts) {
    const at = (schema.length > first.length ? schema : first).findIndex(
      (_, index) => !mix(first[index], schema[index]),
    );
    if (at >= 0) {
      throw new UserError(
        `one partition gives ${describe(first[at]) ?? 'no column'} where another gives ${describe(schema[at]) ?? 'none'}. Select and cast the columns.`,
      );
    }
    const last = runs.at(-1);
    if (last?.schema.every(({ sqlType }, index) => sqlType === schema[index]!.sqlType)) last.objects.push(object);
    else runs.push({ schema, objects: [object] });
  }
  const tables: Table[] = [];
  for (const { schema, objects } of runs) {
    tables.push(
      readParquet(await mapInBatches(objects, (object) => store.objects.path(object)), schema, objects.join()),
    );
  }
  return tables.length === 1 ? tables[0]! : tables[0]!.union(...tables.slice(1));
}
