import { sumOfLanes } from './elementary';
import { columns, stride } from './problem';

// Products of one tile of a column-major matrix X, four columns at a time.

function columnAt(index: u32, firstRow: u32): usize {
  return load<u32>(columns + index * 4) + firstRow * 8;
}

function addTo(address: usize, pair: v128): void {
  store<f64>(address, load<f64>(address) + sumOfLanes(pair));
}

/** target = X · vector */
export function multiply(firstRow: u32, bytes: usize, vector: usize, target: usize): void {
  memory.fill(target, 0, bytes);
  for (let column: u32 = 0; column < stride; column += 4) {
    const a = columnAt(column, firstRow);
    const b = columnAt(column + 1, firstRow);
    const c = columnAt(column + 2, firstRow);
    const d = columnAt(column + 3, firstRow);
    const forA = v128.load64_splat(vector + column * 8);
    const forB = v128.load64_splat(vector + column * 8, 8);
    const forC = v128.load64_splat(vector + column * 8, 16);
    const forD = v128.load64_splat(vector + column * 8, 24);
    for (let at: usize = 0; at < bytes; at += 32) {
      const ab = f64x2.add(f64x2.mul(v128.load(a + at), forA), f64x2.mul(v128.load(b + at), forB));
      const cd = f64x2.add(f64x2.mul(v128.load(c + at), forC), f64x2.mul(v128.load(d + at), forD));
      const nextAb = f64x2.add(f64x2.mul(v128.load(a + at, 16), forA), f64x2.mul(v128.load(b + at, 16), forB));
      const nextCd = f64x2.add(f64x2.mul(v128.load(c + at, 16), forC), f64x2.mul(v128.load(d + at, 16), forD));
      v128.store(target + at, f64x2.add(v128.load(target + at), f64x2.add(ab, cd)));
      v128.store(target + at, f64x2.add(v128.load(target + at, 16), f64x2.add(nextAb, nextCd)), 16);
    }
  }
}

/** target += Xᵀ · vector, for at least the first `columnCount` columns */
export function addTransposed(firstRow: u32, bytes: usize, vector: usize, target: usize, columnCount: u32): void {
  for (let column: u32 = 0; column < columnCount; column += 4) {
    const a = columnAt(column, firstRow);
    const b = columnAt(column + 1, firstRow);
    const c = columnAt(column + 2, firstRow);
    const d = columnAt(column + 3, firstRow);
    let sumA = f64x2.splat(0);
    let sumB = sumA;
    let sumC = sumA;
    let sumD = sumA;
    for (let at: usize = 0; at < bytes; at += 32) {
      const first = v128.load(vector + at);
      const next = v128.load(vector + at, 16);
      sumA = f64x2.add(sumA, f64x2.add(f64x2.mul(v128.load(a + at), first), f64x2.mul(v128.load(a + at, 16), next)));
      sumB = f64x2.add(sumB, f64x2.add(f64x2.mul(v128.load(b + at), first), f64x2.mul(v128.load(b + at, 16), next)));
      sumC = f64x2.add(sumC, f64x2.add(f64x2.mul(v128.load(c + at), first), f64x2.mul(v128.load(c + at, 16), next)));
      sumD = f64x2.add(sumD, f64x2.add(f64x2.mul(v128.load(d + at), first), f64x2.mul(v128.load(d + at, 16), next)));
    }
    addTo(target + column * 8, sumA);
    addTo(target + column * 8 + 8, sumB);
    addTo(target + column * 8 + 16, sumC);
    addTo(target + column * 8 + 24, sumD);
  }
}

/** target += Xᵀ · diag(diagonal) · X, for at least the lower triangle */
export function addGram(firstRow: u32, bytes: usize, diagonal: usize, target: usize, spare: usize): void {
  for (let column: u32 = 0; column < stride; column++) {
    const source = columnAt(column, firstRow);
    // The columns that fill up the last four repeat the last real one.
    if (column > 0 && source === columnAt(column - 1, firstRow)) return;
    for (let at: usize = 0; at < bytes; at += 32) {
      v128.store(spare + at, f64x2.mul(v128.load(source + at), v128.load(diagonal + at)));
      v128.store(spare + at, f64x2.mul(v128.load(source + at, 16), v128.load(diagonal + at, 16)), 16);
    }
    addTransposed(firstRow, bytes, spare, target + column * stride * 8, column + 1);
  }
}
