import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, denseOutput, sparseOutput } from '../../table/duckdb/kernel-call.ts';
import { type Query, resolveRelation, type Scan } from '../../table/query/relation.ts';
import { type Column, columnNames, refuseTwins, type Schema } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { withColumns } from '../../table/verbs.ts';
import { type FeatureMatrix, featureColumns, layoutOf, type SparseMatrix } from '../core/features.ts';
import { type Reader, readerKey, together, type Values, type ValuesOf } from './readers.ts';

// DuckDB spends about a millisecond on each expression of a query, and more on each field of a wide vector. So built-in
// stages also say how to compute their columns from arrays. A fit or a score then reads only the plain columns that the
// first stage starts from, and the stages in between never reach DuckDB.

/** How a column follows from others, a batch of rows at a time. */
export interface Formula {
  readonly inputs: readonly Reader[];
  compute(inputs: Values[]): Float64Array | FeatureMatrix;
  /** Stands for `compute` in a fingerprint, if the column has no SQL. Leave it out for the user's code. */
  readonly identity?: () => string;
}

export function formula<const Readers extends readonly Reader[]>(
  inputs: Readers,
  compute: (inputs: ValuesOf<Readers>) => Float64Array | FeatureMatrix,
  identity?: () => string,
): Formula {
  return { inputs, compute: compute as Formula['compute'], identity };
}

/** A new column, with SQL, a formula, or both. If it has both, they give the same numbers. */
export interface Derived {
  /** With the exact type that it will have. */
  readonly column: Column;
  /** It must work row by row, be repeatable, and name columns only with `sql.id`. */
  readonly value?: Sql;
  readonly formula?: Formula;
}

export interface Derivation {
  readonly input: Table;
  readonly columns: ReadonlyMap<string, Derived>;
}

const derivations = new WeakMap<Query | Scan, Derivation>();

export async function derivationOf(table: Table): Promise<Derivation | undefined> {
  return derivations.get(await resolveRelation(table.relation));
}

function kernelCall({ type, ...column }: Column, { inputs, compute, identity }: Formula): Sql {
  const { expressions, read } = together(inputs);
  const run = (chunk: Chunk): Values => compute(read(chunk));
  if (type !== 'vector') {
    const kernel = { identity, output: denseOutput(1), run: (chunk: Chunk) => [run(chunk) as Float64Array] };
    return denseItem(callKernel(kernel, expressions), 0);
  }
  if (layoutOf({ type, ...column }) === 'sparse')
    return callKernel({ identity, output: sparseOutput, run: (chunk) => run(chunk) as SparseMatrix }, expressions);
  const output = denseOutput(column.meta!.vector!.size);
  return callKernel({ identity, output, run: (chunk) => featureColumns(run(chunk) as FeatureMatrix) }, expressions);
}

/** A schema with these columns replaced where they stand, or else added at the end. */
export function withOutputs(schema: Schema, outputs: readonly Column[]): Schema {
  return [...new Map([...schema, ...outputs].map((column) => [column.name, column])).values()];
}

export function sqlOf({ column, value, formula }: Derived): Sql {
  return value ?? kernelCall(column, formula!);
}

/** Like `withColumns`, but DuckDB is asked nothing until the rows are read. */
export function derive(table: Table, columns: readonly Derived[]): Table {
  return table.withSchema((before) => {
    const schema = withOutputs(
      before,
      columns.map(({ column }) => column),
    );
    refuseTwins(columnNames(schema), 'columns');
    const { parts } = withColumns(
      { table, schema: before },
      new Map(columns.map((derived) => [derived.column.name, sqlOf(derived)])),
    );
    const meta = new Map(columns.map(({ column }) => [column.name, column.meta]));
    const step: Query = { kind: 'query', parts, meta, schema, rowWise: 'adds' };
    derivations.set(step, { input: table, columns: new Map(columns.map((derived) => [derived.column.name, derived])) });
    return new Table(step);
  });
}

/** The table that all derived columns were added to. It has the same rows. */
export async function underived(table: Table): Promise<Table> {
  const derivation = await derivationOf(table);
  return derivation ? underived(derivation.input) : table;
}

/** What to read from which table, and how the wanted columns follow from that. */
interface Trace {
  readonly base: Table;
  readonly leaves: readonly Reader[];
  compute(leaves: Values[]): Values[];
}

interface TraceLimits {
  /** DuckDB looks up categories faster than they can be brought here, which tells on long tables. */
  readonly readsTexts: boolean;
  /** A table not to go below. */
  readonly until?: Table;
  /** Columns that the base must have as the table has them. */
  readonly carried?: readonly string[];
}

/** Follows the formulas of the wanted columns back as far as all have one. */
export async function trace(table: Table, wanted: readonly Reader[], limits: TraceLimits): Promise<Trace> {
  const derivation = await derivationOf(table);
  const made = wanted.map(({ column }) => derivation?.columns.get(column.name));
  const canFollow = ({ kind }: Reader, derived: Derived | undefined): boolean =>
    !derived ||
    (derived.formula !== undefined &&
      kind === (derived.column.type === 'vector' ? 'features' : 'numbers') &&
      (limits.readsTexts || !derived.value || derived.formula.inputs.every((input) => input.kind !== 'texts')));
  if (
    !derivation ||
    table === limits.until ||
    limits.carried?.some((name) => derivation.columns.has(name)) ||
    !wanted.every((reader, at) => canFollow(reader, made[at]))
  ) {
    return { base: table, leaves: wanted, compute: (leaves) => leaves };
  }
  const formulas = made.map((derived) => derived?.formula);
  // An ensemble's members all want the same vector. It is computed once, and each gets a copy.
  const keys = wanted.map(readerKey);
  const firsts = new Map(keys.map((key, at) => [key, at] as const).reverse());
  const isRepeat = (at: number): boolean => formulas[at] !== undefined && firsts.get(keys[at]!) !== at;
  const inputs = wanted.map((reader, at) => (isRepeat(at) ? [] : (formulas[at]?.inputs ?? [reader])));
  const below = await trace(derivation.input, inputs.flat(), limits);
  return {
    ...below,
    compute(leaves) {
      const values = below.compute(leaves).values();
      const results: Values[] = [];
      for (const [at, own] of inputs.entries()) {
        const read = own.map(() => values.next().value!);
        if (isRepeat(at)) results.push(structuredClone(results[firsts.get(keys[at]!)!]!));
        else results.push(formulas[at] ? formulas[at].compute(read) : read[0]!);
      }
      return results;
    },
  };
}
