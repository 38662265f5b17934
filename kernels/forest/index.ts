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
function move(leaves: usize, passes: v128, from: v128, flip: v128): void {
  const leaf = v128.load(leaves);
  v128.store(leaves, v128.xor(leaf, v128.and(v128.and(i8x16.eq(leaf, from), passes), flip)));
}

/** Adds one tree's value to each row's score. `leaves` is room for a byte a row. */
export function addTree(
  steps: usize,
  stepCount: usize,
  leafValues: usize,
  rowCount: usize,
  leaves: usize,
  scores: usize,
): void {
  const bitOfPlace = i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0);
  const seven = i8x16.splat(7);
  memory.fill(leaves, 0, rowCount);
  for (let step = steps; step < steps + stepCount * STEP_BYTES; step += STEP_BYTES) {
    const lane = <usize>load<u32>(step);
    const from = v128.load8_splat(step, 4);
    const flip = v128.xor(from, v128.load8_splat(step, 5));
    if (load<u8>(step, 6)) {
      const set = v128.load(step, 8);
      for (let row: usize = 0; row < rowCount; row += 16) {
        const place = v128.load(lane + row);
        const bit = i8x16.swizzle(bitOfPlace, v128.and(place, seven));
        move(leaves + row, i8x16.eq(v128.and(i8x16.swizzle(set, i8x16.shr_u(place, 3)), bit), bit), from, flip);
      }
    } else {
      const rank = v128.load8_splat(step, 7);
      for (let row: usize = 0; row < rowCount; row += 16) {
        move(leaves + row, i8x16.gt_s(v128.load(lane + row), rank), from, flip);
      }
    }
  }
  for (let row: usize = 0; row < rowCount; row++) {
    store<f64>(
      scores + row * 8,
      load<f64>(scores + row * 8) + load<f64>(leafValues + <usize>load<u8>(leaves + row) * 8),
    );
  }
}
