import { quoteName } from '../literal.ts';
import type { Schema } from '../schema.ts';
import type { Scan } from './relation.ts';

export function emptyScan(schema: Schema): Scan {
  const columns = schema.map(({ name, sqlType }) => `NULL::${sqlType} AS ${quoteName(name)}`);
  return { kind: 'scan', query: `SELECT ${columns.join(', ')} WHERE false`, schema, identity: 'empty' };
}
