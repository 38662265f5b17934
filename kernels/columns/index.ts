// The passes over one dense column that come before a linear fit. src/ml/linear/statistics.ts has their plain forms.
// Each that sums leaves its two results at `results`.

function storeSums(results: usize, first: v128, second: v128): void {
  store<f64>(results, f64x2.extract_lane(first, 0) + f64x2.extract_lane(first, 1));
  store<f64>(results, f64x2.extract_lane(second, 0) + f64x2.extract_lane(second, 1), 8);
}

/** Two numbers of an array, or its last one and a zero. */
function pairAt(array: usize, at: usize, bytes: usize): v128 {
  return at + 8 < bytes ? v128.load(array + at) : v128.load64_zero(array + at);
}

export function firstPass(values: usize, weights: usize, bytes: usize, share: f64, results: usize): void {
  let mean = f64x2.splat(0);
  let magnitude = mean;
  for (let at: usize = 0; at < bytes; at += 16) {
    const part = f64x2.mul(pairAt(values, at, bytes), f64x2.mul(pairAt(weights, at, bytes), f64x2.splat(share)));
    mean = f64x2.add(mean, part);
    magnitude = f64x2.add(magnitude, f64x2.abs(part));
  }
  storeSums(results, mean, magnitude);
}

export function secondPass(values: usize, weights: usize, bytes: usize, mean: f64, unit: f64, results: usize): void {
  let sum = f64x2.splat(0);
  let squares = sum;
  for (let at: usize = 0; at < bytes; at += 16) {
    const distance = f64x2.mul(f64x2.sub(pairAt(values, at, bytes), f64x2.splat(mean)), f64x2.splat(unit));
    const weighted = f64x2.mul(pairAt(weights, at, bytes), distance);
    sum = f64x2.add(sum, weighted);
    squares = f64x2.add(squares, f64x2.mul(weighted, distance));
  }
  storeSums(results, sum, squares);
}

export function standardize(values: usize, bytes: usize, center: f64, factor: f64): void {
  const end = values + bytes;
  let at = values;
  for (; at + 8 < end; at += 16) {
    v128.store(at, f64x2.mul(f64x2.sub(v128.load(at), f64x2.splat(center)), f64x2.splat(factor)));
  }
  if (at < end) store<f64>(at, (load<f64>(at) - center) * factor);
}
