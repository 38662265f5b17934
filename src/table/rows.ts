import { type DuckDBType, SQLNULL } from '@duckdb/node-api';
import { UserError } from '../errors/user-error.ts';
import { bind } from './bind.ts';
import type { Chunk } from './chunk.ts';
import { streamChunks } from './execute.ts';
import { commonType, inferType, storableType, toDuckDB } from './infer-type.ts';
import { describeValue } from './literal.ts';
import { CHUNK_ROWS, type MemoryTableWriter } from './memory-table.ts';
import type { Relation } from './relation.ts';
import type { Schema } from './schema.ts';
import { Sql, sql } from './sql.ts';
import { portable } from './vector.ts';

// biome-ignore lint/suspicious/noExplicitAny: a row's types are known to its reader, not to the compiler
export type Row = Record<string, any>;

/** The same rows, with vectors in the form that other tools read. */
export async function portableRelation(relation: Relation): Promise<Relation> {
  const schema = await bind(relation);
  if (schema.every(({ type }) => type !== 'vector')) return relation;
  const columns = schema.map((column) => sql`${portable(column)} AS ${sql.id(column.name)}`);
  const { parts } = sql`SELECT ${sql.join(columns)} FROM ${new Sql([{ kind: 'table', relation }])}`;
  return { kind: 'query', parts };
}

export function rowsOfChunk(chunk: Chunk, schema: Schema): Row[] {
  const columns = schema.map((_, index) => chunk.values(index));
  return Array.from({ length: chunk.rowCount }, (_, row) =>
    Object.fromEntries(schema.map(({ name }, index) => [name, columns[index]![row]])),
  );
}

export async function* readRows(relation: Relation): AsyncGenerator<Row[]> {
  const schema = await bind(relation);
  for await (const chunk of streamChunks(await portableRelation(relation))) yield rowsOfChunk(chunk, schema);
}

/** Writes batches of objects, widening a column's type when a later value needs it. Returns the names seen. */
export async function writeRows(
  writer: MemoryTableWriter,
  batches: AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>,
): Promise<string[]> {
  const types = new Map<string, DuckDBType>();
  for await (const rows of batches) {
    for (const row of rows) {
      if (typeof row !== 'object' || row === null || Symbol.iterator in row) {
        throw new UserError(`a row must be an object such as { id: 1 }, but one is ${describeValue(row)}.`);
      }
      for (const name of Object.keys(row)) if (!types.has(name)) types.set(name, SQLNULL);
    }
    const columns = [...types].map(([name, known]) => {
      const values = rows.map((row) => (Object.hasOwn(row, name) ? row[name] : null));
      types.set(name, commonType(known, inferType(values, name), name));
      return { name, values, type: storableType(types.get(name)!) };
    });
    if (columns.length === 0) continue;
    await writer.setColumns(new Map(columns.map(({ name, type }) => [name, type])));
    for (let start = 0; start < rows.length; start += CHUNK_ROWS) {
      const end = Math.min(start + CHUNK_ROWS, rows.length);
      writer.append(end - start, (chunk) =>
        chunk.setColumns(
          columns.map(({ name, values, type }) => values.slice(start, end).map((value) => toDuckDB(value, type, name))),
        ),
      );
    }
  }
  return [...types.keys()];
}
