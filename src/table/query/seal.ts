import { Table } from '../table.ts';
import { compile, lineageOf } from './compile.ts';
import type { Scan } from './relation.ts';

/** The same rows, with how they are read hidden behind an identity, so that a fingerprint sees only that. */
export async function seal(table: Table, identity: string, onRead: Scan['onRead']): Promise<Table> {
  const schema = await table.schema();
  const lineage = await lineageOf(table.relation);
  const [only] = lineage.steps;
  const scan = lineage.steps.length === 1 && only?.kind === 'scan' ? only : undefined;
  const query = scan?.query ?? (await compile(lineage)).text;
  return new Table({ kind: 'scan', query, schema, identity, onRead, isStored: scan?.isStored, holds: lineage });
}
