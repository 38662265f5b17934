import { ConfusionMatrix } from './confusion-matrix.ts';
import type { Ranking } from './ranking.ts';

interface Cut {
  /** The positive class is predicted where its probability is above this. */
  readonly threshold: number;
  /** The positive class is class 1 here. */
  readonly matrix: ConfusionMatrix;
}

/** The outcome of predicting the positive class for this many of the highest distinct scores. */
function matrixOf({ truePositives, falsePositives, positives, negatives }: Ranking, taken: number): ConfusionMatrix {
  const [hits, alarms] = taken === 0 ? [0, 0] : [truePositives[taken - 1]!, falsePositives[taken - 1]!];
  return new ConfusionMatrix([
    [negatives - alarms, alarms],
    [positives - hits, hits],
  ]);
}

export function matrixAbove(ranking: Ranking, threshold: number): ConfusionMatrix {
  return matrixOf(ranking, ranking.thresholds.findLastIndex((score) => score > threshold) + 1);
}

/** The midpoint, with few enough digits that the number which people see is the one in use. */
function between(lower: number, upper: number): number {
  for (let digits = 3; digits <= 17; digits++) {
    const short = Number(((lower + upper) / 2).toPrecision(digits));
    if (short > lower && short < upper) return short;
  }
  return lower;
}

/** Tries every way to cut the ranked probabilities. Of those with the highest gain, it takes the nearest to 0.5. */
export function bestThreshold(ranking: Ranking, gainOf: (matrix: ConfusionMatrix) => number): Cut {
  const scores = ranking.thresholds;
  let best = { gain: -Infinity, distance: Infinity, taken: 0, lower: 1, upper: 1 };
  // No threshold lets a probability of 0 through.
  for (let taken = 0; taken <= scores.length && scores[taken - 1] !== 0; taken++) {
    const [lower, upper] = [scores[taken] ?? 0, scores[taken - 1] ?? 1];
    const [gain, distance] = [gainOf(matrixOf(ranking, taken)), Math.abs((lower + upper) / 2 - 0.5)];
    if (gain > best.gain || (gain === best.gain && distance < best.distance))
      best = { gain, distance, taken, lower, upper };
  }
  return { threshold: between(best.lower, best.upper), matrix: matrixOf(ranking, best.taken) };
}
