import { type DuckDBAppender, type DuckDBConnection, DuckDBDataChunk, type DuckDBType } from '@duckdb/node-api';
import { quoteName } from '../literal.ts';
import type { Scan } from '../query/relation.ts';
import { refuseTwins } from '../schema.ts';
import { withConnection } from './database.ts';

export const CHUNK_ROWS = 2048;

let tableCount = 0;
const abandoned = new FinalizationRegistry<string>((name) => {
  // A table that cannot be dropped only holds memory until the process ends.
  withConnection((connection) => connection.run(`DROP TABLE IF EXISTS ${name}`)).catch(() => {});
});

/** Fills a table of the database, a chunk at a time. DuckDB spills it to disk when memory runs short. */
export class MemoryTableWriter {
  readonly name = `cairnml_rows_${tableCount++}`;
  readonly #connection: DuckDBConnection;
  #types = new Map<string, DuckDBType>();
  #appender: DuckDBAppender | undefined;

  constructor(connection: DuckDBConnection) {
    this.#connection = connection;
  }

  /** Sets the columns. A later call may add columns or widen their types. */
  async setColumns(types: ReadonlyMap<string, DuckDBType>): Promise<void> {
    const definitions = (columns: ReadonlyMap<string, DuckDBType>): string =>
      [...columns].map(([name, type]) => `${quoteName(name)} ${type}`).join(', ');
    if (definitions(types) === definitions(this.#types)) return;
    refuseTwins(types.keys(), 'columns');
    this.close();
    const { name } = this;
    await this.#connection.run(
      this.#types.size === 0
        ? `CREATE TABLE ${name} (${definitions(types)})`
        : `CREATE TABLE ${name}_wider (${definitions(types)});
           INSERT INTO ${name}_wider BY NAME FROM ${name};
           DROP TABLE ${name};
           ALTER TABLE ${name}_wider RENAME TO ${name}`,
    );
    this.#types = new Map(types);
    this.#appender = await this.#connection.createAppender(name);
  }

  /** Appends up to {@link CHUNK_ROWS} rows. */
  append(rowCount: number, fill: (chunk: DuckDBDataChunk) => void): void {
    const chunk = DuckDBDataChunk.create([...this.#types.values()], rowCount);
    fill(chunk);
    this.#appender?.appendDataChunk(chunk);
  }

  close(): void {
    this.#appender?.closeSync();
    this.#appender = undefined;
  }
}

/** Makes a table that lives as long as the scan of it. `fill` returns the rows' identity, if they have one. */
export function memoryTable(fill: (writer: MemoryTableWriter) => Promise<string | undefined>): Promise<Scan> {
  return withConnection(async (connection) => {
    const writer = new MemoryTableWriter(connection);
    const identity = await fill(writer).finally(() => writer.close());
    const scan: Scan = { kind: 'scan', query: `FROM ${writer.name}`, identity };
    abandoned.register(scan, writer.name);
    return scan;
  });
}
