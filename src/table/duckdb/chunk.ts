import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { type DuckDBType, DuckDBTypeId, type DuckDBValue, DuckDBVector } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { toJavaScript } from '../convert/javascript-value.ts';

// A chunk's memory goes only when its small handle is collected, and reading chunks makes too little other garbage to
// bring that about. Left alone, a scan holds most of its table, and each chunk takes fresh pages from the system.

type Collect = (options: { type: 'minor' }) => void;

/** About 4 MB, since a column of a chunk has room for 2,048 values however few it holds. */
const COLUMNS_BETWEEN_COLLECTIONS = 256;

let collect: Collect | undefined;
let uncollected = 0;

function exposeCollector(): Collect {
  if (globalThis.gc) return globalThis.gc as Collect;
  setFlagsFromString('--expose-gc');
  const exposed = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return exposed;
}

/** Counts a chunk's columns, and now and then collects the young objects, which takes well under a millisecond. */
function countChunkGarbage(columnCount: number): void {
  uncollected += columnCount;
  if (uncollected < COLUMNS_BETWEEN_COLLECTIONS) return;
  uncollected = 0;
  collect ??= exposeCollector();
  collect({ type: 'minor' });
}

/** Lists in one flat array: row `r` holds the items from `offsets[r]` up to `offsets[r + 1]`. */
export interface FlatLists {
  readonly offsets: Int32Array;
  readonly items: Float64Array;
}

export interface TypedValues {
  readonly type: DuckDBType;
  readonly values: readonly DuckDBValue[];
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

const MOST_INLINE_BYTES = 12;

/** A text is 16 bytes: its length, and then its bytes, or else their first four and their address. */
function decodeTexts(vector: duckdb.Vector, count: number): (string | null)[] {
  if (count === 0) return [];
  const { buffer, byteOffset } = duckdb.vector_get_data(vector, count * 16);
  const [bytes, words] = [Buffer.from(buffer, byteOffset, count * 16), new Int32Array(buffer, byteOffset, count * 4)];
  const validity = validityOf(vector, count);
  const decode = (at: number, length: number): string => {
    if (length <= MOST_INLINE_BYTES) return bytes.toString('utf8', at + 4, at + 4 + length);
    return Buffer.from(duckdb.get_data_from_pointer(buffer as ArrayBuffer, byteOffset + at + 8, length)).toString();
  };
  // Categories repeat, and the same 16 bytes are the same text. So each row first looks at the last one with its hash.
  const lastRows = new Int32Array(256).fill(-1);
  const texts = new Array<string | null>(count).fill(null);
  for (let row = 0, at = 0; row < count; row++, at += 4) {
    if (validity && isNull(validity, row)) continue;
    const slot = Math.imul(words[at + 1]! ^ (words[at + 2]! * 3) ^ (words[at + 3]! * 5), 0x9e3779b1) >>> 24;
    const last = lastRows[slot]!;
    let alike = 0;
    while (last >= 0 && alike < 4 && words[4 * last + alike] === words[at + alike]) alike++;
    texts[row] = alike === 4 ? texts[last]! : decode(4 * at, words[at]!);
    lastRows[slot] = row;
  }
  return texts;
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

  /** A VARCHAR column. Unlike the driver, it keeps a byte-order mark at the start of a text. */
  texts(column: number): (string | null)[] {
    return decodeTexts(this.vector(column), this.rowCount);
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

  /** Any column as the driver's values. Far slower than the other readers. */
  originals(column: number): TypedValues {
    const vector = DuckDBVector.create(this.vector(column), this.rowCount);
    const { type } = vector;
    if (type.typeId === DuckDBTypeId.VARCHAR) return { type, values: this.texts(column) };
    return { type, values: Array.from({ length: this.rowCount }, (_, row) => vector.getItem(row)) };
  }

  /** Any column as JavaScript values, which is slower still. */
  values(column: number, { type, values }: TypedValues = this.originals(column)): unknown[] {
    return values.map((value) => toJavaScript(value, type));
  }
}
