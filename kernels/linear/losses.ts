import { exponentiate, sumOfLanes, sumOfLogs } from './elementary';
import { outputs } from './problem';

// Each loss takes a tile's labels `y`, weights `w` and margins, an array of `bytes` for each output. It gives the weighted
// loss, and writes its slope by each margin. Those of classifiers turn the margins into probabilities.

export function squaredLoss(y: usize, w: usize, bytes: usize, margins: usize, slopes: usize): f64 {
  let loss = f64x2.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const error = f64x2.sub(v128.load(margins + at), v128.load(y + at));
    const slope = f64x2.mul(error, v128.load(w + at));
    v128.store(slopes + at, slope);
    loss = f64x2.add(loss, f64x2.mul(slope, error));
  }
  return sumOfLanes(loss) / 2;
}

/** ln(1 + eᵐ) − y · m, as max(m, 0) − y · m + ln(1 + e^−|m|), which cannot overflow. */
export function logisticLoss(y: usize, w: usize, bytes: usize, margins: usize, slopes: usize, spare: usize): f64 {
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  for (let at: usize = 0; at < bytes; at += 16) {
    const margin = v128.load(margins + at);
    v128.store(spare + at, f64x2.pmin(margin, f64x2.sub(zero, margin)));
  }
  exponentiate(spare, bytes);
  let loss = zero;
  for (let at: usize = 0; at < bytes; at += 16) {
    const margin = v128.load(margins + at);
    const label = v128.load(y + at);
    const weight = v128.load(w + at);
    const odds = v128.load(spare + at);
    const total = f64x2.add(one, odds);
    const probability = f64x2.div(v128.bitselect(one, odds, f64x2.ge(margin, zero)), total);
    v128.store(spare + at, total);
    v128.store(margins + at, probability);
    v128.store(slopes + at, f64x2.mul(weight, f64x2.sub(probability, label)));
    loss = f64x2.add(loss, f64x2.mul(weight, f64x2.sub(f64x2.pmax(margin, zero), f64x2.mul(label, margin))));
  }
  return sumOfLanes(loss) + sumOfLogs(spare, w, bytes);
}

/** ln Σ eᵐ − m[y], with the largest margin taken off first. */
export function softmaxLoss(y: usize, w: usize, bytes: usize, margins: usize, slopes: usize, spare: usize): f64 {
  const one = f64x2.splat(1);
  const allBytes = bytes * outputs;
  let loss = f64x2.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) {
    let largest = v128.load(margins + at);
    for (let cell = at; cell < allBytes; cell += bytes) largest = f64x2.pmax(largest, v128.load(margins + cell));
    const weight = v128.load(w + at);
    const label = v128.load(y + at);
    for (let cell = at, index = f64x2.splat(0); cell < allBytes; cell += bytes, index = f64x2.add(index, one)) {
      const margin = f64x2.sub(v128.load(margins + cell), largest);
      const weightIfLabel = v128.and(weight, f64x2.eq(label, index));
      v128.store(margins + cell, margin);
      v128.store(slopes + cell, weightIfLabel);
      loss = f64x2.sub(loss, f64x2.mul(weightIfLabel, margin));
    }
  }
  exponentiate(margins, allBytes);
  for (let at: usize = 0; at < bytes; at += 16) {
    let total = f64x2.splat(0);
    for (let cell = at; cell < allBytes; cell += bytes) total = f64x2.add(total, v128.load(margins + cell));
    v128.store(spare + at, total);
    const share = f64x2.div(one, total);
    const weight = v128.load(w + at);
    for (let cell = at; cell < allBytes; cell += bytes) {
      const probability = f64x2.mul(v128.load(margins + cell), share);
      v128.store(margins + cell, probability);
      v128.store(slopes + cell, f64x2.sub(f64x2.mul(weight, probability), v128.load(slopes + cell)));
    }
  }
  return sumOfLanes(loss) + sumOfLogs(spare, w, bytes);
}

/** A classifier's second derivative by two margins, from their probabilities: w · p · (δ − q). */
export function writeCurvature(w: usize, bytes: usize, p: usize, q: usize, target: usize): void {
  const delta = f64x2.splat(p === q ? 1 : 0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const weighted = f64x2.mul(v128.load(w + at), v128.load(p + at));
    v128.store(target + at, f64x2.mul(weighted, f64x2.sub(delta, v128.load(q + at))));
  }
}
