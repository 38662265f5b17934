import { DOUBLE, type DuckDBType, type DuckDBValue, DuckDBVector, INTEGER, LIST, STRUCT } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { Sql, sql } from '../sql.ts';
import { denseField, SPARSE_INDICES, SPARSE_VALUES } from '../vector.ts';
import type { Kernel, KernelOutput } from './kernel.ts';

/** The expression that runs a kernel on these arguments. Give at least one, or the call is folded to a constant. */
export function callKernel<Result>(kernel: Kernel<Result>, args: readonly Sql[]): Sql {
  return new Sql([{ kind: 'kernel', kernel }, ...sql`, ${sql.join(args)})`.parts]);
}

export function copyToVector(target: duckdb.Vector, source: ArrayBufferView): void {
  if (source.byteLength === 0) return;
  duckdb.copy_data_to_vector(target, 0, source.buffer as ArrayBuffer, source.byteOffset, source.byteLength);
}

/** A dense vector, from one array for each of its positions. */
export function denseOutput(size: number): KernelOutput<readonly Float64Array[]> {
  return {
    type: STRUCT(Object.fromEntries(Array.from({ length: size }, (_, index) => [denseField(index), DOUBLE]))),
    write(columns, target, rowCount) {
      for (let index = 0; index < size; index++) {
        copyToVector(duckdb.struct_vector_get_child(target, index), columns[index]!.subarray(0, rowCount));
      }
    },
  };
}

/** Compressed sparse rows: row `r` holds the entries from `offsets[r]` up to `offsets[r + 1]`. */
export interface SparseRows {
  readonly offsets: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

export const sparseOutput: KernelOutput<SparseRows> = {
  type: STRUCT({ [SPARSE_INDICES]: LIST(INTEGER), [SPARSE_VALUES]: LIST(DOUBLE) }),
  write({ offsets, indices, values }, target, rowCount) {
    const entries = new Uint32Array(rowCount * 4);
    for (let row = 0; row < rowCount; row++) {
      entries[row * 4] = offsets[row]!;
      entries[row * 4 + 2] = offsets[row + 1]! - offsets[row]!;
    }
    const itemCount = offsets[rowCount]!;
    for (const [field, items] of [indices, values].entries()) {
      const list = duckdb.struct_vector_get_child(target, field);
      duckdb.list_vector_reserve(list, itemCount);
      duckdb.list_vector_set_size(list, itemCount);
      copyToVector(list, entries);
      copyToVector(duckdb.list_vector_get_child(list), items.subarray(0, itemCount));
    }
  },
};

/** Any type, from one DuckDB value for each row. Far slower than the other outputs. */
export function valueOutput(type: DuckDBType): KernelOutput<readonly DuckDBValue[]> {
  return {
    type,
    write(values, target, rowCount) {
      const vector = DuckDBVector.create(target, rowCount, type);
      for (let row = 0; row < rowCount; row++) vector.setItem(row, values[row] ?? null);
      vector.flush();
    },
  };
}
