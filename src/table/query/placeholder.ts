import type { Schema } from '../schema.ts';
import { Table } from '../table.ts';
import { emptyScan } from './empty-scan.ts';

/** A table with columns and no rows, to check queries against. `onRead` hears of every attempt to read it. */
export function placeholder(schema: Schema, identity = 'empty', onRead?: () => void): Table {
  return new Table({ ...emptyScan(schema), identity, onRead });
}
