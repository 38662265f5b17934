// WebAssembly has no exp or log. These are good to a few units in the last place, and the same on every machine.

const LN2_HIGH = 0.6931471803691238;
const LN2_LOW = 1.9082149292705877e-10;
/** Adding it rounds to an integer, which lands in the low bits. */
const ROUNDER = 6755399441055744.0;

/** `a + b · x` */
function line(a: f64, b: f64, x: v128): v128 {
  return f64x2.add(f64x2.splat(a), f64x2.mul(f64x2.splat(b), x));
}

/** `low + high · power`. Joining a polynomial's terms in pairs lets them be computed side by side. */
function join(low: v128, high: v128, power: v128): v128 {
  return f64x2.add(low, f64x2.mul(high, power));
}

export function sumOfLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Replaces each x, which is at most 0, with eˣ = 2ᵏ · eʳ, by Taylor's series in r. */
export function exponentiate(array: usize, bytes: usize): void {
  for (let at = array; at < array + bytes; at += 16) {
    // Lower results would make denormal numbers further on, which are slow.
    const x = f64x2.pmax(v128.load(at), f64x2.splat(-300));
    const rounded = line(ROUNDER, Math.LOG2E, x);
    const k = f64x2.sub(rounded, f64x2.splat(ROUNDER));
    const r = join(join(x, k, f64x2.splat(-LN2_HIGH)), k, f64x2.splat(-LN2_LOW));
    const r2 = f64x2.mul(r, r);
    const r4 = f64x2.mul(r2, r2);
    const low = join(line(1, 1, r), line(1.0 / 2, 1.0 / 6, r), r2);
    const middle = join(line(1.0 / 24, 1.0 / 120, r), line(1.0 / 720, 1.0 / 5040, r), r2);
    const high = join(line(1.0 / 40320, 1.0 / 362880, r), line(1.0 / 3628800, 1.0 / 39916800, r), r2);
    const series = join(low, join(middle, join(high, f64x2.splat(1.0 / 479001600), r4), r4), r4);
    v128.store(at, i64x2.add(series, i64x2.shl(rounded, 52)));
  }
}

/** Σ w · ln x, for x from 1 up. With x = 2ᵏ · m and z = (m − 1) / (m + 1), ln m is 2 · atanh z. */
export function sumOfLogs(array: usize, weights: usize, bytes: usize): f64 {
  let sum = f64x2.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = v128.load(array + at);
    const exponent = i64x2.shr_u(i64x2.sub(x, f64x2.splat(Math.SQRT1_2)), 52);
    const k = f64x2.sub(i64x2.add(exponent, f64x2.splat(ROUNDER)), f64x2.splat(ROUNDER));
    const m = i64x2.sub(x, i64x2.shl(exponent, 52));
    const z = f64x2.div(f64x2.sub(m, f64x2.splat(1)), f64x2.add(m, f64x2.splat(1)));
    const z2 = f64x2.mul(z, z);
    const z4 = f64x2.mul(z2, z2);
    const z8 = f64x2.mul(z4, z4);
    const low = join(line(2, 2.0 / 3, z2), line(2.0 / 5, 2.0 / 7, z2), z4);
    const middle = join(line(2.0 / 9, 2.0 / 11, z2), line(2.0 / 13, 2.0 / 15, z2), z4);
    const series = join(low, join(middle, line(2.0 / 17, 2.0 / 19, z2), z8), z8);
    sum = join(sum, v128.load(weights + at), join(f64x2.mul(z, series), k, f64x2.splat(Math.LN2)));
  }
  return sumOfLanes(sum);
}
