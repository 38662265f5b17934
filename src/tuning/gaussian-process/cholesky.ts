// Matrices are square, flat and row by row. A fit factors one at every step, so this avoids any wrapper.

/** Overwrites the lower triangle of a positive definite matrix A with L, where L Lᵀ = A. */
export function factor(matrix: Float64Array, size: number): void {
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[row * size + column]!;
      for (let k = 0; k < column; k++) rest -= matrix[row * size + k]! * matrix[column * size + k]!;
      matrix[row * size + column] = row === column ? Math.sqrt(rest) : rest / matrix[column * size + column]!;
    }
  }
}

/** Overwrites b with x, where L x = b. The entries of b before `from` must be 0. */
export function solveLower(lower: Float64Array, vector: Float64Array, from = 0): void {
  const size = vector.length;
  for (let row = from; row < size; row++) {
    let rest = vector[row]!;
    for (let k = from; k < row; k++) rest -= lower[row * size + k]! * vector[k]!;
    vector[row] = rest / lower[row * size + row]!;
  }
}

export function dot(a: Float64Array, b: Float64Array, from = 0): number {
  let sum = 0;
  for (let at = from; at < a.length; at++) sum += a[at]! * b[at]!;
  return sum;
}

/** The columns of L⁻¹. Entry (i, j) of A⁻¹ is the dot product of columns i and j. */
export function inverseColumns(lower: Float64Array, size: number): Float64Array[] {
  const all = new Float64Array(size * size);
  return Array.from({ length: size }, (_, index) => {
    const column = all.subarray(index * size, (index + 1) * size);
    column[index] = 1;
    solveLower(lower, column, index);
    return column;
  });
}
