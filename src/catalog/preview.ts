import { portableRelation, type Row } from '../table/convert/rows.ts';
import { type Column, type ColumnType, column, type Schema } from '../table/schema.ts';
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

async function firstRows(table: Table, limit: number): Promise<Row[]> {
  const portable = new Table(await portableRelation(table.relation));
  const schema = await portable.schema();
  const { parts } = sql`SELECT ${sql.join(schema.map(shown))} FROM ${portable} LIMIT ${limit}`;
  return new Table({ kind: 'query', parts, schema }).toRows();
}

/** The number of rows, then that of each column's values. */
async function countValues(table: Table, schema: Schema): Promise<number[]> {
  const counts = schema.map(({ name }) => sql`count(${sql.id(name)})`);
  const { parts } = sql`SELECT [count(*), ${sql.join(counts)}] FROM ${table}`;
  const [row] = await new Table({ kind: 'query', parts, schema: [column('counts', 'BIGINT[]')] }).toRows();
  return row!.counts;
}

/** A table's size, columns and first rows, as plain JSON. */
export async function previewTable(table: Table, limit: number): Promise<Preview> {
  const schema = await table.schema();
  const rows = await firstRows(table, limit);
  const [rowCount = 0, ...filled] =
    rows.length < limit
      ? [rows.length, ...schema.map(({ name }) => rows.filter((row) => row[name] !== null).length)]
      : await countValues(table, schema);
  return {
    rowCount,
    columns: schema.map(({ name, type, sqlType }, index) => ({
      name,
      type,
      sqlType,
      nullCount: rowCount - filled[index]!,
    })),
    rows: rows.map((row) => toJson(row) as JsonObject),
  };
}
