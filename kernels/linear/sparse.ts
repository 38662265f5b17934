import { indices, offsets, stride, values } from './problem';

// The products of dense.ts for compressed rows. SIMD cannot gather, so they are scalar.

function startOf(row: u32): u32 {
  return load<u32>(offsets + row * 4);
}

/** target = X · vector */
export function multiply(firstRow: u32, bytes: u32, vector: usize, target: usize): void {
  const indexArray = indices;
  const valueArray = values;
  for (let row: u32 = 0; row * 8 < bytes; row++) {
    const end = startOf(firstRow + row + 1);
    let sum: f64 = 0;
    for (let entry = startOf(firstRow + row); entry < end; entry++) {
      sum += load<f64>(valueArray + entry * 8) * load<f64>(vector + load<u32>(indexArray + entry * 4) * 8);
    }
    store<f64>(target + row * 8, sum);
  }
}

function addRow(row: u32, factor: f64, target: usize): void {
  const indexArray = indices;
  const valueArray = values;
  const end = startOf(row + 1);
  for (let entry = startOf(row); entry < end; entry++) {
    const address = target + load<u32>(indexArray + entry * 4) * 8;
    store<f64>(address, load<f64>(address) + factor * load<f64>(valueArray + entry * 8));
  }
}

/** target += Xᵀ · vector */
export function addTransposed(firstRow: u32, bytes: u32, vector: usize, target: usize): void {
  for (let row: u32 = 0; row * 8 < bytes; row++) addRow(firstRow + row, load<f64>(vector + row * 8), target);
}

/** target += Xᵀ · diag(diagonal) · X */
export function addGram(firstRow: u32, bytes: u32, diagonal: usize, target: usize): void {
  for (let row: u32 = 0; row * 8 < bytes; row++) {
    const end = startOf(firstRow + row + 1);
    for (let entry = startOf(firstRow + row); entry < end; entry++) {
      const factor = load<f64>(diagonal + row * 8) * load<f64>(values + entry * 8);
      addRow(firstRow + row, factor, target + load<u32>(indices + entry * 4) * stride * 8);
    }
  }
}
