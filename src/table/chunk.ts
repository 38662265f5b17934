import { DuckDBVector } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { countChunkGarbage } from './chunk-garbage.ts';
import { toJavaScript } from './javascript-value.ts';

/** Lists in one flat array: row `r` holds the items from `offsets[r]` up to `offsets[r + 1]`. */
export interface FlatLists {
  readonly offsets: Int32Array;
  readonly items: Float64Array;
}

/** The bit mask of the rows that are not null, or null where all are. */
export function validityOf(vector: duckdb.Vector, rowCount: number): Uint8Array | null {
  return duckdb.vector_get_validity(vector, Math.ceil(rowCount / 64) * 8);
}

function isNull(validity: Uint8Array, row: number): boolean {
  return (validity[row >> 3]! & (1 << (row & 7))) === 0;
}

function copyDoubles(vector: duckdb.Vector, count: number, target: Float64Array, offset: number): void {
  if (count === 0) return;
  const bytes = duckdb.vector_get_data(vector, count * 8);
  target.set(new Float64Array(bytes.buffer, bytes.byteOffset, count), offset);
  const validity = validityOf(vector, count);
  if (!validity) return;
  for (let row = 0; row < count; row++) if (isNull(validity, row)) target[offset + row] = Number.NaN;
}

/** Up to 2,048 rows, read straight from DuckDB's buffers. Valid only until the next chunk is asked for. */
export class Chunk {
  readonly rowCount: number;
  readonly #native: duckdb.DataChunk;
  readonly #firstColumn: number;

  constructor(native: duckdb.DataChunk, firstColumn = 0) {
    this.#native = native;
    this.#firstColumn = firstColumn;
    this.rowCount = duckdb.data_chunk_get_size(native);
    countChunkGarbage(duckdb.data_chunk_get_column_count(native));
  }

  vector(column: number): duckdb.Vector {
    return duckdb.data_chunk_get_vector(this.#native, this.#firstColumn + column);
  }

  /** Copies a DOUBLE column into `target`, with NaN for null. */
  copyNumbers(column: number, target: Float64Array, offset: number): void {
    copyDoubles(this.vector(column), this.rowCount, target, offset);
  }

  /** A DOUBLE column, with NaN for null. */
  numbers(column: number): Float64Array {
    const numbers = new Float64Array(this.rowCount);
    this.copyNumbers(column, numbers, 0);
    return numbers;
  }

  /** A DOUBLE[] column. A null list is empty, and a null item is NaN. */
  numberLists(column: number): FlatLists {
    const vector = this.vector(column);
    const pool = new Float64Array(duckdb.list_vector_get_size(vector));
    copyDoubles(duckdb.list_vector_get_child(vector), pool.length, pool, 0);
    const bytes = duckdb.vector_get_data(vector, this.rowCount * 16);
    // Each entry is a 64-bit offset and a 64-bit length, and their high halves are zero.
    const entries = new Uint32Array(bytes.buffer, bytes.byteOffset, this.rowCount * 4);
    const validity = validityOf(vector, this.rowCount);
    const offsets = new Int32Array(this.rowCount + 1);
    for (let row = 0; row < this.rowCount; row++) {
      offsets[row + 1] = offsets[row]! + (validity && isNull(validity, row) ? 0 : entries[row * 4 + 2]!);
    }
    const items = new Float64Array(offsets[this.rowCount]!);
    for (let row = 0; row < this.rowCount; row++) {
      const shift = entries[row * 4]! - offsets[row]!;
      for (let item = offsets[row]!; item < offsets[row + 1]!; item++) items[item] = pool[item + shift]!;
    }
    return { offsets, items };
  }

  /** Any column as JavaScript values. Far slower than the other readers. */
  values(column: number): unknown[] {
    const vector = DuckDBVector.create(this.vector(column), this.rowCount);
    return Array.from({ length: this.rowCount }, (_, row) => toJavaScript(vector.getItem(row), vector.type));
  }
}
