import type { Kernel } from '../duckdb/kernel.ts';
import { quoteName } from '../literal.ts';
import type { ColumnMeta, Schema } from '../schema.ts';

/** One piece of a query. Values are kept apart from code, so that nothing in a value is ever read as SQL. */
export type SqlPart =
  | { readonly kind: 'code'; readonly text: string }
  | { readonly kind: 'quoted'; readonly text: string; readonly besideFloats?: string }
  | { readonly kind: 'table'; readonly relation: Relation }
  | { readonly kind: 'kernel'; readonly kernel: Kernel };

/** A query over other relations. */
export interface Query {
  readonly kind: 'query';
  readonly parts: readonly SqlPart[];
  /** Overrides the metadata that a column would inherit from an input column of its name and type. */
  readonly meta?: ReadonlyMap<string, ColumnMeta | undefined>;
  /** The columns, where the query's maker knows them. Asking DuckDB takes seconds for thousands of columns. */
  readonly schema?: Schema;
  /**
   * Its maker vouches that it repeatably adds columns to its input's, or selects columns, row by row, and that it names
   * them only with `sql.id`. It then need not be parsed.
   */
  readonly rowWise?: 'adds' | 'selects';
  /** Makes the rows with code, when they are first read. `parts` then only name its inputs, columns and settings. */
  readonly compute?: () => Promise<Relation>;
}

/** Rows from outside the query. */
export interface Scan {
  readonly kind: 'scan';
  readonly query: string;
  /** The query for some of the schema's columns, where that is less to plan than a selection from all. */
  readonly queryFor?: ((columns: Schema) => string) | undefined;
  /** Stands for the rows in a fingerprint. Undefined where they come from code that cannot be seen into. */
  readonly identity: string | undefined;
  readonly schema?: Schema;
  /** The rows are read as they were written, in that order. */
  readonly isStored?: boolean;
  /** Called before any query reads these rows. It may throw, to refuse. */
  readonly onRead?: () => void;
  /** What must stay alive for `query` to run. */
  readonly holds?: unknown;
}

/** A relation that is made when it is first needed, as from another's schema. */
interface Deferred {
  readonly kind: 'deferred';
  readonly resolve: () => Promise<Relation>;
}

/** The frozen description behind a `Table`. */
export type Relation = Query | Scan | Deferred;

export async function resolveRelation(relation: Relation): Promise<Query | Scan> {
  return relation.kind === 'deferred' ? resolveRelation(await relation.resolve()) : relation;
}

export function emptyScan(schema: Schema): Scan {
  const columns = schema.map(({ name, sqlType }) => `NULL::${sqlType} AS ${quoteName(name)}`);
  return { kind: 'scan', query: `SELECT ${columns.join(', ')} WHERE false`, schema, identity: 'empty' };
}

const REPORT = /^(?:\s|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:summarize|describe)\b/i;

/** A statement in the form that may stand in a common table expression. SUMMARIZE and DESCRIBE need a FROM for that. */
export function asSelect(statement: string): string {
  const text = statement.replace(/;\s*$/, '');
  return REPORT.test(text) ? `FROM (${text}\n)` : text;
}
