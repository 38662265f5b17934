import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Chunk } from './duckdb/chunk.ts';
import { databaseSettings } from './duckdb/database.ts';
import { callKernel, denseOutput } from './duckdb/kernel-call.ts';
import { CHUNK_ROWS } from './duckdb/memory-table.ts';
import { type Sql, sql } from './sql.ts';

const openFiles = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

/** A file that has no name, and so is gone with its process. */
function openScratchFile(): number {
  const { spillDir } = databaseSettings();
  mkdirSync(spillDir, { recursive: true });
  const path = join(spillDir, randomUUID());
  const descriptor = openSync(path, 'w+');
  rmSync(path);
  return descriptor;
}

/** Columns of numbers in a scratch file, a block of 2,048 rows after another, for a query to read by row. */
export class NumberColumns {
  /** The block that is being filled, and later the one that was read last. */
  readonly columns: readonly Float64Array[];
  readonly #block: Float64Array;
  readonly #file = openScratchFile();
  #loaded = -1;

  constructor(count: number) {
    this.#block = new Float64Array(count * CHUNK_ROWS);
    this.columns = Array.from({ length: count }, (_, index) =>
      this.#block.subarray(index * CHUNK_ROWS, (index + 1) * CHUNK_ROWS),
    );
    openFiles.register(this, this.#file);
  }

  /** Appends `columns` to the file. */
  saveBlock(): void {
    writeFileSync(this.#file, this.#block);
  }

  #read(rows: Float64Array, results: readonly Float64Array[]): void {
    for (let from = 0, until = 1; from < rows.length; from = until++) {
      const [block, first] = [Math.floor(rows[from]! / CHUNK_ROWS), rows[from]! % CHUNK_ROWS];
      while (first + until - from < CHUNK_ROWS && rows[until] === rows[until - 1]! + 1) until++;
      const { byteLength } = this.#block;
      if (block !== this.#loaded && readSync(this.#file, this.#block, 0, byteLength, block * byteLength) < byteLength)
        throw new Error('a scratch file is shorter than what was written to it.');
      this.#loaded = block;
      for (const [index, column] of this.columns.entries())
        results[index]!.set(column.subarray(first, first + until - from), from);
    }
  }

  /** A dense vector of the numbers in the row with this position. Unlike a join by position, it runs on all threads. */
  at(position: Sql): Sql {
    const results = this.columns.map(() => new Float64Array(CHUNK_ROWS));
    const run = (chunk: Chunk): Float64Array[] => {
      this.#read(chunk.numbers(0), results);
      return results;
    };
    return callKernel({ output: denseOutput(results.length), run }, [sql`${position}::DOUBLE`]);
  }
}
