// Scores trees without a branch on the data, 16 rows at a time. src/ml/trees/scoring/program.ts describes the inputs.
// A rank is stored 128 too low, because SIMD compares signed bytes in one instruction.

const ZERO_WIDTH = <f64>(<f32>1e-35);
const STEP_BYTES = 24;

/** Counts for each value the thresholds below it. There are `2 · firstStride − 1` of them, in rising order. */
export function rankValues(
  values: usize,
  rowCount: usize,
  lane: usize,
  thresholds: usize,
  firstStride: u32,
  nanRank: u32,
  zeroRank: u32,
): void {
  memory.fill(lane, 0, rowCount);
  // All rows take each step of the binary search together, so that no load waits for another.
  for (let stride = firstStride; stride > 0; stride >>= 1) {
    const probes = thresholds + (stride - 1) * 8;
    for (let row: usize = 0; row < rowCount; row++) {
      const rank = <u32>load<u8>(lane + row);
      store<u8>(lane + row, rank + stride * u32(load<f64>(probes + rank * 8) < load<f64>(values + row * 8)));
    }
  }
  for (let row: usize = 0; row < rowCount; row++) {
    const size = abs(load<f64>(values + row * 8));
    const rank = select<u32>(load<u8>(lane + row), nanRank, size > ZERO_WIDTH);
    store<u8>(lane + row, select<u32>(zeroRank, rank, size <= ZERO_WIDTH) - 128);
  }
}

/** Gives each row its category's place among the 128 from `firstCategory` on, or 255 if it has none. */
export function placeCategories(values: usize, rowCount: usize, lane: usize, firstCategory: u32): void {
  for (let row: usize = 0; row < rowCount; row++) {
    const value = load<f64>(values + row * 8);
    const place = <u32>value - firstCategory;
    store<u8>(lane + row, select<u32>(place, 255, u32(value > -1) & u32(place < 128)));
  }
}

/** Moves the rows that are in the leaf `from` and pass a test to the leaf `from ^ flip`. */
function move(leaves: v128, passes: v128, from: v128, flip: v128): v128 {
  return v128.xor(leaves, v128.and(v128.and(i8x16.eq(leaves, from), passes), flip));
}

function isInSet(places: v128, set: v128, bitOfPlace: v128): v128 {
  const bit = i8x16.swizzle(bitOfPlace, v128.and(places, i8x16.splat(7)));
  return i8x16.eq(v128.and(i8x16.swizzle(set, i8x16.shr_u(places, 3)), bit), bit);
}

/** Finds the leaves of 64 rows, which stay in four registers all the way. */
function findLeaves(steps: usize, end: usize, firstRow: usize, leaves: usize): void {
  const bitOfPlace = i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0);
  let a = i8x16.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let step = steps; step < end; step += STEP_BYTES) {
    const lane = <usize>load<u32>(step) + firstRow;
    const from = v128.load8_splat(step, 4);
    const flip = v128.load8_splat(step, 5);
    if (load<u8>(step, 6)) {
      const set = v128.load(step, 8);
      a = move(a, isInSet(v128.load(lane), set, bitOfPlace), from, flip);
      b = move(b, isInSet(v128.load(lane, 16), set, bitOfPlace), from, flip);
      c = move(c, isInSet(v128.load(lane, 32), set, bitOfPlace), from, flip);
      d = move(d, isInSet(v128.load(lane, 48), set, bitOfPlace), from, flip);
    } else {
      const rank = v128.load8_splat(step, 7);
      a = move(a, i8x16.gt_s(v128.load(lane), rank), from, flip);
      b = move(b, i8x16.gt_s(v128.load(lane, 16), rank), from, flip);
      c = move(c, i8x16.gt_s(v128.load(lane, 32), rank), from, flip);
      d = move(d, i8x16.gt_s(v128.load(lane, 48), rank), from, flip);
    }
  }
  v128.store(leaves, a);
  v128.store(leaves, b, 16);
  v128.store(leaves, c, 32);
  v128.store(leaves, d, 48);
}

function addPair(scores: usize, leaves: usize, leafValues: usize): void {
  const first = v128.load64_zero(leafValues + <usize>load<u8>(leaves) * 8);
  const pair = v128.load64_lane(leafValues + <usize>load<u8>(leaves, 1) * 8, first, 1);
  v128.store(scores, f64x2.add(v128.load(scores), pair));
}

/** Adds one tree's value to each row's score. `leaves` is room for a byte a row. Arrays are padded to 64 rows. */
export function addTree(
  steps: usize,
  stepCount: usize,
  leafValues: usize,
  rowCount: usize,
  leaves: usize,
  scores: usize,
): void {
  for (let row: usize = 0; row < rowCount; row += 64) {
    findLeaves(steps, steps + stepCount * STEP_BYTES, row, leaves + row);
  }
  for (let row: usize = 0; row < rowCount; row += 4) {
    addPair(scores + row * 8, leaves + row, leafValues);
    addPair(scores + row * 8 + 16, leaves + row + 2, leafValues);
  }
}
