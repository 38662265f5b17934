import { isDeepStrictEqual } from 'node:util';
import type { Chunk, TypedValues } from '../duckdb/chunk.ts';
import type { Schema } from '../schema.ts';
import { toExactJavaScript, toJavaScript } from './javascript-value.ts';

// A number holds 15 digits. A row that a table gave remembers its longer decimals, so a served model can read them.

const LONG_DECIMAL = /DECIMAL\((1[6-9]|[23]\d),[1-9]/;

const origins = new WeakMap<object, { readonly columns: ReadonlyMap<string, TypedValues>; readonly place: number }>();

export function rememberDecimals(rows: readonly object[], chunk: Chunk, schema: Schema): void {
  const long = [...schema.entries()].filter(([, { sqlType }]) => LONG_DECIMAL.test(sqlType));
  if (long.length === 0) return;
  const columns = new Map(long.map(([index, { name }]) => [name, chunk.originals(index)]));
  for (const [place, row] of rows.entries()) origins.set(row, { columns, place });
}

/** A field with its decimals as exact texts, if it has long ones and is still as the table gave it. */
export function withExactDecimals(row: Readonly<Record<string, unknown>>, name: string): unknown {
  const origin = origins.get(row);
  const column = origin?.columns.get(name);
  if (!origin || !column) return undefined;
  const original = column.values[origin.place]!;
  const isUnchanged = isDeepStrictEqual(toJavaScript(original, column.type), row[name]);
  return isUnchanged ? toExactJavaScript(original, column.type) : undefined;
}
