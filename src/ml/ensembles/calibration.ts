import { type FeatureMatrix, featureColumns } from '../core/features.ts';

/** Maps a score to a probability: a sigmoid, or straight lines between rising points. */
export type Calibrator =
  | { readonly slope: number; readonly intercept: number }
  | { readonly scores: Float64Array; readonly chances: Float64Array };

/** Scores, whether each row is of the class, and the rows' weights. */
export interface Outcomes {
  readonly scores: Float64Array;
  readonly hits: Float64Array;
  readonly weights: Float64Array;
}

function sigmoid(value: number): number {
  return 1 / (1 + Math.exp(-value));
}

const MOST_STEPS = 100;

/** Platt's scaling, by Newton's method. The targets stay short of 0 and 1, so that separable scores have a best slope. */
export function fitSigmoid({ scores, hits, weights }: Outcomes): Calibrator {
  const total = (term: (row: number) => number): number =>
    weights.reduce((sum, weight, row) => sum + weight * term(row), 0);
  const [positives, negatives] = [total((row) => hits[row]!), total((row) => 1 - hits[row]!)];
  const targets = hits.map((hit) => (hit ? (positives + 1) / (positives + 2) : 1 / (negatives + 2)));
  const mean = total((row) => scores[row]!) / (positives + negatives);
  const spread = Math.sqrt(total((row) => (scores[row]! - mean) ** 2) / (positives + negatives));
  const standard = scores.map((score) => (spread > 1e-12 * Math.abs(mean) ? (score - mean) / spread : 0));
  const lossAt = (slope: number, intercept: number): number =>
    total((row) => {
      const margin = slope * standard[row]! + intercept;
      return Math.max(margin, 0) + Math.log1p(Math.exp(-Math.abs(margin))) - targets[row]! * margin;
    });
  let [slope, intercept] = [0, Math.log((positives + 1) / (negatives + 1))];
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const chances = standard.map((score) => sigmoid(slope * score + intercept));
    const [error, errorBySlope] = [0, 1].map((power) =>
      total((row) => (chances[row]! - targets[row]!) * standard[row]! ** power),
    ) as [number, number];
    const [c0, c1, c2] = [0, 1, 2].map((power) =>
      total((row) => chances[row]! * (1 - chances[row]!) * standard[row]! ** power),
    ) as [number, number, number];
    const ridge = 1e-12 * c0;
    const determinant = (c2 + ridge) * c0 - c1 * c1;
    const step = [
      (c0 * errorBySlope - c1 * error) / determinant,
      ((c2 + ridge) * error - c1 * errorBySlope) / determinant,
    ] as const;
    const loss = lossAt(slope, intercept);
    let length = 1;
    while (length > 1e-6 && !(lossAt(slope - length * step[0], intercept - length * step[1]) < loss)) length /= 2;
    if (length <= 1e-6) break;
    [slope, intercept] = [slope - length * step[0], intercept - length * step[1]];
  }
  return slope === 0 ? { slope, intercept } : { slope: slope / spread, intercept: intercept - (slope * mean) / spread };
}

interface Block {
  readonly low: number;
  high: number;
  sum: number;
  weight: number;
}

function absorb(block: Block, next: Block): void {
  block.high = next.high;
  block.sum += next.sum;
  block.weight += next.weight;
}

/** Isotonic regression: pools neighbours until the share of hits rises with the score. */
export function fitIsotonic({ scores, hits, weights }: Outcomes): Calibrator {
  const order = Int32Array.from(scores.keys()).filter((row) => weights[row]! > 0);
  const ties: Block[] = [];
  for (const row of order.sort((a, b) => scores[a]! - scores[b]!)) {
    const own = { low: scores[row]!, high: scores[row]!, sum: hits[row]! * weights[row]!, weight: weights[row]! };
    if (ties.at(-1)?.low === own.low) absorb(ties.at(-1)!, own);
    else ties.push(own);
  }
  const share = ({ sum, weight }: Block): number => sum / weight;
  const blocks: Block[] = [];
  for (const tie of ties) {
    blocks.push(tie);
    while (blocks.length > 1 && share(blocks.at(-2)!) >= share(blocks.at(-1)!)) absorb(blocks.at(-2)!, blocks.pop()!);
  }
  return {
    scores: Float64Array.from(blocks.flatMap(({ low, high }) => [low, high])),
    chances: Float64Array.from(blocks.flatMap((block) => [share(block), share(block)])),
  };
}

function chanceOf(calibrator: Calibrator, score: number): number {
  if ('slope' in calibrator) return sigmoid(calibrator.slope * score + calibrator.intercept);
  const { scores, chances } = calibrator;
  let [low, high] = [0, scores.length - 1];
  if (score <= scores[low]!) return chances[low]!;
  if (score >= scores[high]!) return chances[high]!;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (scores[middle]! <= score) low = middle;
    else high = middle;
  }
  return chances[low]! + ((score - scores[low]!) / (scores[high]! - scores[low]!)) * (chances[high]! - chances[low]!);
}

/** Turns dense scores into probabilities, in place. Two classes have one calibrator, for class 1, and more have one each. */
export function calibrate(calibrators: readonly Calibrator[], matrix: FeatureMatrix): FeatureMatrix {
  const columns = featureColumns(matrix);
  const own = columns.slice(-calibrators.length);
  for (let row = 0; row < matrix.rowCount; row++) {
    let total = 0;
    for (const [index, values] of own.entries()) {
      values[row] = chanceOf(calibrators[index]!, values[row]!);
      total += values[row]!;
    }
    if (own.length === 1) columns[0]![row] = 1 - total;
    else for (const values of own) values[row] = total === 0 ? 1 / own.length : values[row]! / total;
  }
  return matrix;
}
