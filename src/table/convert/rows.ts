import { type DuckDBType, SQLNULL } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import type { Chunk, TypedValues } from '../duckdb/chunk.ts';
import { streamChunks } from '../duckdb/execute.ts';
import { CHUNK_ROWS, type MemoryTableWriter } from '../duckdb/memory-table.ts';
import { describeValue } from '../literal.ts';
import { bind } from '../query/bind.ts';
import type { Relation } from '../query/relation.ts';
import type { Schema } from '../schema.ts';
import { rawSql, Sql, sql } from '../sql.ts';
import { portable } from '../vector.ts';
import { rememberDecimals } from './exact-values.ts';
import { commonType, inferType, storableType, toDuckDB } from './infer-type.ts';

// biome-ignore lint/suspicious/noExplicitAny: a row's types are known to its reader, not to the compiler
export type Row = Record<string, any>;

/** Columns that are computed from a relation. Each `value` is SQL. */
export function selectFrom(relation: Relation, columns: readonly { name: string; value: string }[]): Relation {
  const values = columns.map(({ name, value }) => sql`${rawSql(value)} AS ${sql.id(name)}`);
  return { kind: 'query', parts: sql`SELECT ${sql.join(values)} FROM ${new Sql([{ kind: 'table', relation }])}`.parts };
}

/** The same rows, with vectors in the form that other tools read. */
export async function portableRelation(relation: Relation): Promise<Relation> {
  const schema = await bind(relation);
  if (schema.every(({ type }) => type !== 'vector')) return relation;
  const columns = schema.map((column) => sql`${portable(column)} AS ${sql.id(column.name)}`);
  const { parts } = sql`SELECT ${sql.join(columns)} FROM ${new Sql([{ kind: 'table', relation }])}`;
  return { kind: 'query', parts };
}

/** `read` has the columns that the caller has read already, by their places. */
export function rowsOfChunk(chunk: Chunk, schema: Schema, read?: ReadonlyMap<number, TypedValues>): Row[] {
  const columns = schema.map((_, index) => chunk.values(index, read?.get(index)));
  return Array.from({ length: chunk.rowCount }, (_, row) =>
    Object.fromEntries(schema.map(({ name }, index) => [name, columns[index]![row]])),
  );
}

export async function* readRows(relation: Relation): AsyncGenerator<Row[]> {
  const schema = await bind(relation);
  for await (const chunk of streamChunks(await portableRelation(relation))) {
    const rows = rowsOfChunk(chunk, schema);
    rememberDecimals(rows, chunk, schema);
    yield rows;
  }
}

/** A column that is written beside the rows' own. Where it has a value, the column that it `replaces` gets a null. */
export interface Replacement extends TypedValues {
  readonly name: string;
  readonly replaces: string;
}

/** Writes batches of objects, widening a column's type when a later value needs it. */
export class RowWriter {
  readonly #types = new Map<string, DuckDBType>();

  /** The column names seen so far. */
  get names(): string[] {
    return [...this.#types.keys()];
  }

  hasValues(name: string): boolean {
    return this.#types.get(name) !== SQLNULL;
  }

  async write(table: MemoryTableWriter, rows: readonly Row[], beside: readonly Replacement[] = []): Promise<void> {
    const types = this.#types;
    for (const row of rows) {
      if (typeof row !== 'object' || row === null || Symbol.iterator in row) {
        throw new UserError(`a row must be an object such as { id: 1 }, but one is ${describeValue(row)}.`);
      }
      for (const name of Object.keys(row)) if (!types.has(name)) types.set(name, SQLNULL);
    }
    if (types.size === 0) return;
    const own = [...types].map(([name, known]) => {
      const replaced = beside.find(({ replaces }) => replaces === name)?.values;
      const values = rows.map((row, at) =>
        Object.hasOwn(row, name) && (replaced?.[at] ?? null) === null ? row[name] : null,
      );
      types.set(name, commonType(known, inferType(values, name), name));
      const type = storableType(types.get(name)!, name);
      return { name, type, values: values.map((value) => toDuckDB(value, type, name)) };
    });
    const columns = [...own, ...beside];
    await table.setColumns(new Map(columns.map(({ name, type }) => [name, type])));
    for (let start = 0; start < rows.length; start += CHUNK_ROWS) {
      const end = Math.min(start + CHUNK_ROWS, rows.length);
      table.append(end - start, (chunk) => chunk.setColumns(columns.map(({ values }) => values.slice(start, end))));
    }
  }
}

/** Fills a table from batches of objects, and returns the names seen. */
export async function writeRows(
  table: MemoryTableWriter,
  batches: AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>,
): Promise<string[]> {
  const writer = new RowWriter();
  for await (const rows of batches) await writer.write(table, rows);
  return writer.names;
}
