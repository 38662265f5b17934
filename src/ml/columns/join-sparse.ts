import type { Chunk, FlatLists } from '../../table/duckdb/chunk.ts';
import { callKernel, type SparseRows, sparseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Sql } from '../../table/sql.ts';
import { digest } from '../../values/digest.ts';

/** One of the vectors to be joined. A sparse one has two arguments, and a dense one has one for each feature. */
export interface PartLayout {
  readonly size: number;
  readonly isSparse: boolean;
}

/** A dense feature's values, or a sparse vector's lists, and the position in the result at which they start. */
type Piece = { readonly start: number } & (
  | { readonly numbers: Float64Array }
  | { readonly indices: FlatLists; readonly values: Float64Array }
);

function piecesOf(chunk: Chunk, layouts: readonly PartLayout[]): Piece[] {
  const pieces: Piece[] = [];
  let [start, argument] = [0, 0];
  for (const { size, isSparse } of layouts) {
    if (isSparse) {
      pieces.push({ start, indices: chunk.numberLists(argument++), values: chunk.numberLists(argument++).items });
    } else {
      for (let at = 0; at < size; at++) pieces.push({ start: start + at, numbers: chunk.numbers(argument++) });
    }
    start += size;
  }
  return pieces;
}

function joinRows(pieces: readonly Piece[], rowCount: number): SparseRows {
  const capacity = pieces.reduce((sum, piece) => sum + ('numbers' in piece ? rowCount : piece.values.length), 0);
  const offsets = new Int32Array(rowCount + 1);
  const indices = new Int32Array(capacity);
  const values = new Float64Array(capacity);
  let count = 0;
  for (let row = 0; row < rowCount; row++) {
    for (const piece of pieces) {
      if ('numbers' in piece) {
        if (piece.numbers[row] === 0) continue;
        indices[count] = piece.start;
        values[count++] = piece.numbers[row]!;
        continue;
      }
      for (let entry = piece.indices.offsets[row]!; entry < piece.indices.offsets[row + 1]!; entry++) {
        indices[count] = piece.start + piece.indices.items[entry]!;
        values[count++] = piece.values[entry]!;
      }
    }
    offsets[row + 1] = count;
  }
  return { offsets, indices, values };
}

/** Vectors end to end, as a sparse one. In SQL that takes a lambda for each, which DuckDB is slow to plan and to run. */
export function joinSparse(layouts: readonly PartLayout[], args: readonly Sql[]): Sql {
  const run = (chunk: Chunk): SparseRows => joinRows(piecesOf(chunk, layouts), chunk.rowCount);
  return callKernel({ identity: () => digest(['joinSparse', layouts]), output: sparseOutput, run }, args);
}
