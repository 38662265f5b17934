import type { FeatureMatrix, SparseMatrix } from '../core/features.ts';

/** One feature's values. Those of sparse data come with their rows, and every other row holds zero. */
export interface FeatureColumn {
  readonly values: Float64Array;
  readonly rows?: Int32Array;
}

const EMPTY: FeatureColumn = { values: new Float64Array(0), rows: new Int32Array(0) };

/** Gives access to a matrix by column. */
export function columnReader(matrix: FeatureMatrix): (feature: number) => FeatureColumn {
  if (matrix.layout === 'sparse') return transpose(matrix);
  return (feature) => ({ values: matrix.values.subarray(feature * matrix.rowCount, (feature + 1) * matrix.rowCount) });
}

function transpose({ rowCount, size, offsets, indices, values }: SparseMatrix): (feature: number) => FeatureColumn {
  const starts = new Int32Array(size + 1);
  for (let entry = 0; entry < indices.length; entry++) starts[indices[entry]! + 1]!++;
  for (let feature = 0; feature < size; feature++) starts[feature + 1]! += starts[feature]!;
  const next = starts.slice();
  const [rows, sorted] = [new Int32Array(indices.length), new Float64Array(indices.length)];
  for (let row = 0; row < rowCount; row++) {
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++) {
      const target = next[indices[entry]!]!++;
      rows[target] = row;
      sorted[target] = values[entry]!;
    }
  }
  return (feature) => {
    const [start, end] = [starts[feature]!, starts[feature + 1]!];
    return start === end ? EMPTY : { values: sorted.subarray(start, end), rows: rows.subarray(start, end) };
  };
}
