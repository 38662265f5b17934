import { portableRelation } from '../table/rows.ts';
import type { Column, ColumnType } from '../table/schema.ts';
import { type Sql, sql } from '../table/sql.ts';
import { Table } from '../table/table.ts';
import { isPlainObject, type Json, type JsonObject } from '../values/json.ts';

export interface PreviewColumn {
  readonly name: string;
  readonly type: ColumnType;
  readonly sqlType: string;
  readonly nullCount: number;
}

export interface Preview {
  readonly rowCount: number;
  readonly columns: readonly PreviewColumn[];
  readonly rows: readonly JsonObject[];
}

/** What JSON cannot hold becomes a string, never null. */
function toJson(value: unknown): Json {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Date) return value.toJSON() ?? String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (Array.isArray(value)) return value.map(toJson);
  if (isPlainObject(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toJson(item)]));
  return value as Json;
}

/** Dates keep their microseconds as text, and so does a decimal its digits where a double is too short. */
function shown({ name, type, sqlType }: Column): Sql {
  const value = sql.id(name);
  if (type === 'date' || /^DECIMAL\((1[6-9]|[23]\d),[1-9]/.test(sqlType)) return sql`${value}::VARCHAR`;
  return type === 'timestamp'
    ? sql`regexp_replace(replace(${value}::VARCHAR, ' ', 'T'), '([+-]\d\d)$', '\1:00')`
    : value;
}

/** A table's size, columns and first rows, as plain JSON. */
export async function previewTable(table: Table, limit: number): Promise<Preview> {
  const schema = await table.schema();
  const counts = schema.map(({ name }, index) => sql`count(${sql.id(name)}) AS ${sql.id(`c${index}`)}`);
  const [filled] = await Table.fromSql(sql`SELECT count(*) AS n, ${sql.join(counts)} FROM ${table}`).toRows();
  const head = new Table(await portableRelation(table.limit(limit).relation));
  const values = schema.map((column) => sql`${shown(column)} AS ${sql.id(column.name)}`);
  const rows = await Table.fromSql(sql`SELECT ${sql.join(values)} FROM ${head}`).toRows();
  return {
    rowCount: filled!.n,
    columns: schema.map(({ name, type, sqlType }, index) => ({
      name,
      type,
      sqlType,
      nullCount: filled!.n - filled![`c${index}`],
    })),
    rows: rows.map((row) => toJson(row) as JsonObject),
  };
}
