import { UserError } from '../errors/user-error.ts';
import { readParquet } from '../table/duckdb/parquet.ts';
import type { Column, Schema } from '../table/schema.ts';
import { rawSql, sql } from '../table/sql.ts';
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

/** A row function that gives only nulls for a column makes it doubles. Such a part takes the type of the others. */
async function withTypesOf(wanted: Schema, table: Table): Promise<Table> {
  const schema = await table.schema();
  const describe = (column?: Column): string | undefined => column && `"${column.name}" as ${column.sqlType}`;
  let typed = table;
  for (let at = 0; at < Math.max(wanted.length, schema.length); at++) {
    const [other, own] = [wanted[at], schema[at]];
    if (mix(other, own)) continue;
    const hasValues = async ({ name }: Column): Promise<boolean> =>
      (await table
        .filter(sql`${sql.id(name)} IS NOT NULL`)
        .limit(1)
        .count()) > 0;
    if (!other || own?.name !== other.name || (await hasValues(own))) {
      throw new UserError(
        `one partition gives ${describe(other) ?? 'no column'} where another gives ${describe(own) ?? 'none'}. Select and cast the columns.`,
      );
    }
    typed = typed.withColumn(own.name, rawSql(`NULL::${other.sqlType}`));
  }
  return typed;
}

/** The tables of a node's parts, end to end. */
export async function openParts(store: Store, parts: readonly StoredTable[]): Promise<Table> {
  // Neighbours with the same columns are read as one list of files.
  const runs: { schema: Schema; objects: string[] }[] = [];
  const columnsOf = (schema: Schema): string => JSON.stringify(schema.map(({ name, sqlType }) => [name, sqlType]));
  for (const { schema, object } of parts) {
    const last = runs.at(-1);
    if (last && columnsOf(last.schema) === columnsOf(schema)) last.objects.push(object);
    else runs.push({ schema, objects: [object] });
  }
  const wanted = parts[0]!.schema.map(
    (first, at) =>
      runs.map(({ schema }) => schema[at]).find((each) => each?.name === first.name && each.sqlType !== 'DOUBLE') ??
      first,
  );
  const tables: Table[] = [];
  for (const { schema, objects } of runs) {
    const table = readParquet(
      await mapInBatches(objects, (object) => store.objects.path(object)),
      schema,
      objects.join(),
    );
    tables.push(runs.length === 1 ? table : await withTypesOf(wanted, table));
  }
  return tables.length === 1 ? tables[0]! : tables[0]!.union(...tables.slice(1));
}
