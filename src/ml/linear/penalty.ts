import type { LossAt } from './kernel/mean-loss.ts';
import type { Objective } from './optimize/objective.ts';
import type { Scaling } from './scaling.ts';

/** The elastic net: `Σ l1 · |u · β| + l2 / 2 · (u · β)²` over the coefficients β, and never an intercept. */
export interface Penalty {
  readonly l1: number;
  readonly l2: number;
  /** The u of a feature: its standard deviation, or 1 without standardisation. */
  unit(feature: number): number;
}

/** Adds a penalty to a loss of the solver's variables. */
export function penalized(
  loss: (x: Float64Array) => LossAt,
  penalty: Penalty,
  { features, scales, hasIntercept }: Scaling,
  outputs: number,
): Objective {
  const width = features.length + Number(hasIntercept);
  const [l1, l2] = [new Float64Array(outputs * width), new Float64Array(outputs * width)];
  for (let column = 0; column < features.length; column++) {
    const unit = penalty.unit(features[column]!) / scales[column]!;
    for (let i = column; i < l1.length; i += width) {
      l1[i] = penalty.l1 * unit;
      l2[i] = penalty.l2 * unit * unit;
    }
  }
  return {
    l1: penalty.l1 > 0 ? l1 : undefined,
    evaluate(x) {
      const { value, gradient, hessian } = loss(x);
      let cost = 0;
      for (let i = 0; i < x.length; i++) {
        const pull = l2[i]! * x[i]!;
        cost += l1[i]! * Math.abs(x[i]!) + (pull * x[i]!) / 2;
        gradient[i]! += pull;
        if (hessian) hessian[i * x.length + i]! += l2[i]!;
      }
      return { x, value: value + cost, gradient, hessian };
    },
  };
}
