import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import { portableRelation, type Row, rowsOfChunk } from '../convert/rows.ts';
import { quoteText } from '../literal.ts';
import { compile, type Lineage, lineageOf } from '../query/compile.ts';
import type { Schema } from '../schema.ts';
import type { Table } from '../table.ts';
import { Chunk } from './chunk.ts';
import { connect } from './database.ts';
import { explain } from './execute.ts';

/** A table's query, planned once and run many times, each time with another text for `$1`. One run at a time. */
export class PreparedQuery {
  readonly #statement: DuckDBPreparedStatement;
  readonly #schema: Schema;
  /** The lineage also keeps the query's kernels and memory tables alive. */
  readonly #lineage: Lineage;

  private constructor(statement: DuckDBPreparedStatement, schema: Schema, lineage: Lineage) {
    this.#statement = statement;
    this.#schema = schema;
    this.#lineage = lineage;
  }

  static async of(table: Table, timeZone: string): Promise<PreparedQuery> {
    const lineage = await lineageOf(await portableRelation(table.relation));
    const { text } = await compile(lineage);
    // The statement holds its connection, and the driver closes both once they are garbage.
    const connection = await connect();
    await connection.run(`SET SESSION TimeZone = ${quoteText(timeZone)}`);
    return new PreparedQuery(await connection.prepare(text), await table.schema(), lineage);
  }

  async run(text: string): Promise<Row[]> {
    try {
      this.#statement.bindVarchar(1, text);
      const result = await this.#statement.run();
      const chunks = Array.from({ length: result.chunkCount }, (_, index) => new Chunk(result.getChunk(index).chunk));
      return chunks.flatMap((chunk) => rowsOfChunk(chunk, this.#schema));
    } catch (error) {
      throw explain(error, this.#lineage);
    }
  }
}
