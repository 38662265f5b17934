import { quoteName } from './literal.ts';
import type { Schema } from './schema.ts';
import { Table } from './table.ts';

/** A table with columns and no rows, to check queries against. `onRead` hears of every attempt to read it. */
export function placeholder(schema: Schema, identity = 'empty', onRead?: () => void): Table {
  const columns = schema.map(({ name, sqlType }) => `NULL::${sqlType} AS ${quoteName(name)}`);
  return new Table({ kind: 'scan', query: `SELECT ${columns.join(', ')} WHERE false`, schema, identity, onRead });
}
