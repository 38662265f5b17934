import { AsyncLocalStorage } from 'node:async_hooks';
import { UserError } from '../../errors/user-error.ts';
import type { Relation } from '../query/relation.ts';
import { Sql, sql } from '../sql.ts';

/** Only the rows that a row function returns show its columns. */
export class UnknownColumns extends UserError {
  constructor() {
    super('the row function gave no rows, so its columns are unknown. Check the filters before it.');
  }
}

interface Call {
  /** By each function's text, and its place among those with that text. */
  readonly results: Map<string, Relation>;
  readonly counts: Map<string, number>;
}

const current = new AsyncLocalStorage<Call>();

/** Wraps the running of a row function, so that `sharingColumns` can lend or borrow its columns. */
export function borrowingColumns(transform: unknown, run: () => Promise<Relation>): () => Promise<Relation> {
  const call = current.getStore();
  if (!call) return run;
  const text = String(transform);
  call.counts.set(text, (call.counts.get(text) ?? 0) + 1);
  const name = `${call.counts.get(text)} ${text}`;
  return async () => {
    try {
      const result = await run();
      call.results.set(name, result);
      return result;
    } catch (error) {
      const relation = call.results.get(name);
      if (!(error instanceof UnknownColumns && relation)) throw error;
      return { kind: 'query', parts: sql`SELECT * FROM ${new Sql([{ kind: 'table', relation }])} LIMIT 0`.parts };
    }
  };
}

/**
 * For calling the same code on several sets of rows. A row function that gives no rows in one call takes the columns
 * that it gave in an earlier one.
 */
export function sharingColumns(): <T>(work: () => Promise<T>) => Promise<T> {
  const results = new Map<string, Relation>();
  return (work) => current.run({ results, counts: new Map() }, work);
}
