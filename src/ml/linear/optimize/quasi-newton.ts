import { type Method, type Objective, type Point, searchLine, slopesAt } from './objective.ts';
import { addScaled, dot } from './vectors.ts';

/** One past step. Single precision is ample for an estimate of curvature, and halves the traffic to memory. */
interface Correction {
  /** How the variables changed. */
  readonly step: Float32Array;
  /** How the gradient changed. */
  readonly turn: Float32Array;
  /** `step · turn` */
  readonly curvature: number;
  /** `turn · turn` */
  readonly turnSquared: number;
}

const CORRECTIONS = { least: 3, most: 10, bytes: 128 * 2 ** 20 };

/** L-BFGS, or OWL-QN (Andrew and Gao, 2007) where there is an L1 term. */
export function quasiNewton(objective: Objective): Method<readonly Correction[]> {
  const { l1 } = objective;
  return {
    name: 'l-bfgs',
    memory: [],
    step(from) {
      const slopes = slopesAt(objective, from);
      const ascent = applyInverseHessian(this.memory, slopes);
      const to = searchLine(objective, from, (length) => {
        const x = addScaled(from.x, -length, ascent);
        if (l1) stayInOrthant(x, from.x, slopes, l1);
        return x;
      });
      if (!to) return undefined;
      const correction = correctionBetween(from, to);
      const affordable = Math.floor(CORRECTIONS.bytes / (2 * correction.step.byteLength));
      const kept = Math.min(CORRECTIONS.most, Math.max(CORRECTIONS.least, affordable));
      if (correction.curvature > 0) this.memory = [...this.memory, correction].slice(-kept);
      return to;
    },
  };
}

function correctionBetween(from: Point, to: Point): Correction {
  const [step, turn] = [new Float32Array(to.x.length), new Float32Array(to.x.length)];
  let curvature = 0;
  let turnSquared = 0;
  for (let i = 0; i < step.length; i++) {
    step[i] = to.x[i]! - from.x[i]!;
    // A variable that the L1 term holds at zero is out of the problem, and its slope would distort the curvature.
    if (step[i] !== 0) turn[i] = to.gradient[i]! - from.gradient[i]!;
    curvature += step[i]! * turn[i]!;
    turnSquared += turn[i]! * turn[i]!;
  }
  return { step, turn, curvature, turnSquared };
}

/** The two-loop recursion. */
function applyInverseHessian(corrections: readonly Correction[], slopes: Float64Array): Float64Array {
  const last = corrections.at(-1);
  if (!last) {
    const length = Math.sqrt(dot(slopes, slopes));
    return slopes.map((slope) => slope / length);
  }
  const result = slopes.slice();
  const shares = corrections.map(() => 0);
  let product = updateAndDot(result, 0, last.turn, 1, last.step);
  for (const [index, { turn, curvature }] of [...corrections.entries()].reverse()) {
    const older = corrections[index - 1];
    shares[index] = product / curvature;
    product = updateAndDot(
      result,
      -shares[index],
      turn,
      older ? 1 : last.curvature / last.turnSquared,
      older?.step ?? turn,
    );
  }
  for (const [index, { step, curvature }] of corrections.entries()) {
    product = updateAndDot(result, shares[index]! - product / curvature, step, 1, corrections[index + 1]?.turn ?? step);
  }
  return result;
}

/** Sets `vector` to `(vector + factor · added) · scale` and gives its product with `next`, in one trip through memory. */
function updateAndDot(
  vector: Float64Array,
  factor: number,
  added: Float32Array,
  scale: number,
  next: Float32Array,
): number {
  let product = 0;
  for (let i = 0; i < vector.length; i++) {
    const value = (vector[i]! + factor * added[i]!) * scale;
    vector[i] = value;
    product += value * next[i]!;
  }
  return product;
}

/** A penalised variable stops at zero rather than cross it, and leaves zero only downhill. */
function stayInOrthant(x: Float64Array, from: Float64Array, slopes: Float64Array, l1: Float64Array): void {
  for (let i = 0; i < x.length; i++) {
    const side = from[i] === 0 ? -slopes[i]! : from[i]!;
    if (l1[i]! > 0 && x[i]! * side <= 0) x[i] = 0;
  }
}
