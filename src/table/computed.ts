import { runStatement } from './duckdb/execute.ts';
import { memoryTable } from './duckdb/memory-table.ts';
import type { Relation } from './query/relation.ts';
import { type Sql, sql } from './sql.ts';
import { Table } from './table.ts';

export interface Computation {
  /** A query with the result's columns. It is checked, but never run. */
  readonly shape: Sql;
  /** Every table that `compute` reads. */
  readonly inputs: readonly Table[];
  /** All else that decides the rows, as JSON. */
  readonly settings: unknown;
  /** Gives the rows, in the same order at every reading. */
  compute(): Promise<Table>;
}

/** A table that cairnml's own code fills when it is first read. Until then it is checked and keyed like a query. */
export function computedTable({ shape, inputs, settings, compute }: Computation): Table {
  const reads = inputs.map((input) => sql`AND EXISTS (FROM ${input})`);
  // The error keeps a reader that does not compute it from taking it for an empty table.
  const { parts } = sql`FROM (${shape}) WHERE error(${JSON.stringify(settings)}) ${sql.join(reads, sql` `)}`;
  let rows: Promise<Relation> | undefined;
  return new Table({ kind: 'query', parts, compute: () => (rows ??= compute().then(({ relation }) => relation)) });
}

/**
 * Runs a query now, and keeps its rows in their order. DuckDB spills them to disk when memory runs short. `isNumbered`
 * adds each row's position as `#row`, for a table that has no column named `rowid`.
 */
export async function materialized(table: Table, { isNumbered = false } = {}): Promise<Table> {
  const scan = await memoryTable(async ({ name }) => {
    await runStatement(table.relation, (query) => `CREATE TABLE ${name} AS ${query}`);
    return undefined;
  });
  if (!isNumbered) return new Table(scan);
  return new Table({ ...scan, query: `SELECT *, rowid AS "#row" ${scan.query}`, holds: scan });
}
