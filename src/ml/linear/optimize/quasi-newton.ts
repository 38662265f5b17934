import { searchLine } from './line-search.ts';
import { type Method, type Objective, slopesAt } from './objective.ts';
import { addScaled, dot } from './vectors.ts';

/** One past step: how the variables and the gradient changed. */
interface Correction {
  readonly step: Float64Array;
  readonly turn: Float64Array;
  /** `step · turn` */
  readonly curvature: number;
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
      const [step, turn] = [addScaled(to.x, -1, from.x), addScaled(to.gradient, -1, from.gradient)];
      // Variables that the L1 term holds at zero are out of the problem, and their slopes would distort its curvature.
      if (l1) for (let i = 0; i < step.length; i++) if (step[i] === 0) turn[i] = 0;
      const curvature = dot(step, turn);
      const affordable = Math.floor(CORRECTIONS.bytes / (2 * step.byteLength));
      const kept = Math.min(CORRECTIONS.most, Math.max(CORRECTIONS.least, affordable));
      if (curvature > 0) this.memory = [...this.memory, { step, turn, curvature }].slice(-kept);
      return to;
    },
  };
}

/** The two-loop recursion. */
function applyInverseHessian(corrections: readonly Correction[], slopes: Float64Array): Float64Array {
  const result = slopes.slice();
  const shares = corrections.map(() => 0);
  for (const [index, { step, turn, curvature }] of [...corrections.entries()].reverse()) {
    shares[index] = dot(step, result) / curvature;
    addScaled(result, -shares[index], turn, result);
  }
  const last = corrections.at(-1);
  const scale = last ? last.curvature / dot(last.turn, last.turn) : 1 / Math.sqrt(dot(slopes, slopes));
  addScaled(result, scale - 1, result, result);
  for (const [index, { step, turn, curvature }] of corrections.entries()) {
    addScaled(result, shares[index]! - dot(turn, result) / curvature, step, result);
  }
  return result;
}

/** A penalised variable stops at zero rather than cross it, and leaves zero only downhill. */
function stayInOrthant(x: Float64Array, from: Float64Array, slopes: Float64Array, l1: Float64Array): void {
  for (let i = 0; i < x.length; i++) {
    const side = from[i] === 0 ? -slopes[i]! : from[i]!;
    if (l1[i]! > 0 && x[i]! * side <= 0) x[i] = 0;
  }
}
