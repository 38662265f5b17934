import type { ClassOutcomes } from './class-outcomes.ts';

const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;

/** One 32-bit half of each number in `order`, changed so that a larger number has the smaller unsigned key. */
function keysOf(words: Int32Array, order: Int32Array, half: 0 | 1): Int32Array {
  const keys = new Int32Array(order.length);
  const positiveFlip = half === 1 ? 0x7fffffff : -1;
  for (let at = 0; at < order.length; at++) {
    const first = 2 * order[at]!;
    keys[at] = words[first + half]! ^ (words[first + 1]! < 0 ? 0 : positiveFlip);
  }
  return keys;
}

function digitStarts(keys: Int32Array, shift: number): Int32Array {
  const starts = new Int32Array(DIGIT_MASK + 2);
  for (let at = 0; at < keys.length; at++) starts[((keys[at]! >>> shift) & DIGIT_MASK) + 1]!++;
  for (let digit = 1; digit < starts.length; digit++) starts[digit]! += starts[digit - 1]!;
  return starts;
}

function sortByDigit(
  keys: Int32Array,
  order: Int32Array,
  shift: number,
  nextKeys: Int32Array,
  nextOrder: Int32Array,
): void {
  const starts = digitStarts(keys, shift);
  for (let at = 0; at < keys.length; at++) {
    const to = starts[(keys[at]! >>> shift) & DIGIT_MASK]!++;
    nextKeys[to] = keys[at]!;
    nextOrder[to] = order[at]!;
  }
}

/** The positions of the values, largest first. It is a radix sort, since a comparator is several times slower. */
export function descendingOrder(values: Float64Array): Int32Array {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let order: Int32Array = new Int32Array(values.length);
  let nextOrder: Int32Array = new Int32Array(values.length);
  let nextKeys: Int32Array = new Int32Array(values.length);
  for (let at = 0; at < order.length; at++) order[at] = at;
  for (const half of [0, 1] as const) {
    let keys = keysOf(words, order, half);
    for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
      sortByDigit(keys, order, shift, nextKeys, nextOrder);
      [keys, nextKeys, order, nextOrder] = [nextKeys, keys, nextOrder, order];
    }
  }
  return order;
}

/** What is caught at each distinct score, from the highest down. Tied rows always enter together. */
export interface Ranking {
  readonly thresholds: Float64Array;
  readonly truePositives: Float64Array;
  readonly falsePositives: Float64Array;
  readonly positives: number;
  readonly negatives: number;
}

/** Ranks the rows by their score for one class, against the rest. */
export function rank({ labels, weights, scores, scratch = [] }: ClassOutcomes, classIndex: number): Ranking {
  const classScores = scores[classIndex]!;
  const column = (): Float64Array => new Float64Array(labels.length);
  scratch[classIndex] ??= [descendingOrder(classScores), column(), column(), column()];
  const [order, thresholds, truePositives, falsePositives] = scratch[classIndex];
  let size = 0;
  let positives = 0;
  let negatives = 0;
  for (let at = 0; at < order.length; at++) {
    const row = order[at]!;
    const weight = weights ? weights[row]! : 1;
    if (weight === 0) continue;
    // Arithmetic, because a branch that the processor cannot foresee stalls these scattered reads.
    const positiveWeight = weight * +(labels[row] === classIndex);
    positives += positiveWeight;
    negatives += weight - positiveWeight;
    if (size === 0 || thresholds[size - 1] !== classScores[row]) thresholds[size++] = classScores[row]!;
    truePositives[size - 1] = positives;
    falsePositives[size - 1] = negatives;
  }
  return {
    thresholds: thresholds.subarray(0, size),
    truePositives: truePositives.subarray(0, size),
    falsePositives: falsePositives.subarray(0, size),
    positives,
    negatives,
  };
}

export function areaUnderRoc({ truePositives, falsePositives, positives, negatives }: Ranking): number {
  let [area, lastTrue, lastFalse] = [0, 0, 0];
  for (let at = 0; at < truePositives.length; at++) {
    area += (falsePositives[at]! - lastFalse) * (truePositives[at]! + lastTrue);
    lastTrue = truePositives[at]!;
    lastFalse = falsePositives[at]!;
  }
  return area / (2 * positives * negatives);
}

export function precisionAt({ truePositives, falsePositives }: Ranking, at: number): number {
  return truePositives[at]! / (truePositives[at]! + falsePositives[at]!);
}

/** `steps` is scikit-learn's average precision. `lines` joins the points as Spark does, which flatters coarse scores. */
export function areaUnderPr(ranking: Ranking, shape: 'steps' | 'lines'): number {
  const { truePositives, positives, negatives } = ranking;
  let [area, lastTrue, lastPrecision] = [0, 0, precisionAt(ranking, 0)];
  for (let at = 0; at < truePositives.length; at++) {
    const precision = precisionAt(ranking, at);
    area += (truePositives[at]! - lastTrue) * (shape === 'steps' ? precision : (precision + lastPrecision) / 2);
    lastTrue = truePositives[at]!;
    lastPrecision = precision;
  }
  return negatives > 0 ? area / positives : Number.NaN;
}
