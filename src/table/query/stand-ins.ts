import type { Schema } from '../schema.ts';
import { Table } from '../table.ts';
import { compile, lineageOf } from './compile.ts';
import { emptyScan, type Scan } from './relation.ts';

/** A table with columns and no rows, to check queries against. `onRead` hears of every attempt to read it. */
export function placeholder(schema: Schema, identity = 'empty', onRead?: () => void): Table {
  return new Table({ ...emptyScan(schema), identity, onRead });
}

/** The same rows, with how they are read hidden behind an identity, so that a fingerprint sees only that. */
export async function seal(table: Table, identity: string, onRead: Scan['onRead']): Promise<Table> {
  const schema = await table.schema();
  const lineage = await lineageOf(table.relation);
  const [only] = lineage.steps;
  const scan = lineage.steps.length === 1 && only?.kind === 'scan' ? only : undefined;
  const query = scan?.query ?? (await compile(lineage)).text;
  return new Table({ ...scan, kind: 'scan', query, schema, identity, onRead, holds: lineage });
}
