import { setImmediate, setTimeout } from 'node:timers/promises';
import {
  type DuckDBConnection,
  type DuckDBDataChunk,
  DuckDBPendingResultState,
  type DuckDBResultReader,
  type DuckDBType,
  ResultReturnType,
} from '@duckdb/node-api';
import { messageOf } from '../../errors/user-error.ts';
import { bind } from '../query/bind.ts';
import { compile, type Lineage, lineageOf } from '../query/compile.ts';
import { explainQueryError } from '../query/query-error.ts';
import type { Relation } from '../query/relation.ts';
import { whyUnrepeatable } from '../query/repeatable.ts';
import { Chunk } from './chunk.ts';
import { connect, databaseSettings, withConnection } from './database.ts';
import { takeFailure } from './kernel-registry.ts';

const watchers = new Set<(cause: string) => void>();

/** Tells `watcher` of each unrepeatable query that this process runs until `work` ends, whatever the query reads. */
export async function watchUnrepeatable<T>(watcher: (cause: string) => void, work: () => Promise<T>): Promise<T> {
  watchers.add(watcher);
  try {
    return await work();
  } finally {
    watchers.delete(watcher);
  }
}

async function prepare(relation: Relation): Promise<{ lineage: Lineage; text: string }> {
  await bind(relation);
  const lineage = await lineageOf(relation, ({ compute }) => compute?.());
  for (const step of lineage.steps) if (step.kind === 'scan') step.onRead?.();
  const cause = watchers.size > 0 && (await whyUnrepeatable(lineage.steps));
  if (cause) for (const watcher of watchers) watcher(cause);
  return { lineage, text: (await compile(lineage)).text };
}

/** The error behind a failed query: a kernel's own, or DuckDB's in the user's terms. */
export function explain(error: unknown, { kernels }: Lineage): unknown {
  return kernels.map(takeFailure).find((failure) => failure !== undefined) ?? explainQueryError(error);
}

/**
 * Takes this thread's share of a statement's work in slices. DuckDB's own loop spins whenever it has no task, which
 * doubles the CPU time of work that only one thread can do, such as numbering rows.
 */
async function runInSlices(connection: DuckDBConnection, statement: string): Promise<DuckDBResultReader> {
  const pending = await connection.start(statement);
  try {
    for (let state = pending.runTask(); state !== DuckDBPendingResultState.RESULT_READY; state = pending.runTask())
      await (state === DuckDBPendingResultState.NO_TASKS_AVAILABLE ? setTimeout(1) : setImmediate());
  } catch (error) {
    throw new Error(messageOf(error).replace('Failure running pending result task: ', ''));
  }
  return pending.readAll();
}

/** Runs a statement that is built around a relation's query, such as COPY, and counts the rows that it wrote. */
export async function runStatement(relation: Relation, statement: (query: string) => string): Promise<number> {
  const { lineage, text } = await prepare(relation);
  try {
    // A kernel runs on this thread, so a slice that called one would wait for ever.
    const inSlices = lineage.kernels.length === 0 && databaseSettings().threads > 1;
    const result = await withConnection((connection) =>
      inSlices ? runInSlices(connection, statement(text)) : connection.runAndReadAll(statement(text)),
    );
    return Number(result.getRows()[0]?.[0] ?? 0);
  } catch (error) {
    throw explain(error, lineage);
  }
}

/** A relation's rows in order, without holding them all. */
export async function* streamChunks(relation: Relation): AsyncGenerator<Chunk> {
  const { lineage, text } = await prepare(relation);
  const connection = await connect();
  let fetching: Promise<DuckDBDataChunk | null> | undefined;
  try {
    // With the default buffer, DuckDB's threads spend half their time waiting for this one.
    const result = await connection.stream(`SET streaming_buffer_size = '16MB';\n${text}`);
    for (let next = await result.fetchChunk(); next?.rowCount; next = await fetching) {
      // The next chunk is fetched while the reader works on this one.
      fetching = result.fetchChunk();
      fetching.catch(() => {});
      yield new Chunk(next.chunk);
    }
    if (result.returnType === ResultReturnType.INVALID) {
      // A stream that fails just ends, and the driver keeps its error. Running the query whole raises it.
      await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${text})`);
      throw new Error('a query stopped before its last row, most likely for want of memory or disk space.');
    }
  } catch (error) {
    throw explain(error, lineage);
  } finally {
    // A reader that stops early leaves a fetch under way.
    connection.interrupt();
    await fetching?.catch(() => {});
    connection.closeSync();
  }
}

/** The driver's own description of each column, for code that reads chunks. */
export async function columnTypes(relation: Relation): Promise<DuckDBType[]> {
  const { text } = await compile(await lineageOf(relation));
  return withConnection(async (connection) => {
    const statement = await connection.prepare(text);
    return Array.from({ length: statement.columnCount }, (_, index) => statement.columnType(index));
  });
}
