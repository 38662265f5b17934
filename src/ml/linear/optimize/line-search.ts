import type { Objective, Point } from './objective.ts';

const SUFFICIENT_DECREASE = 1e-4;
const MOST_HALVINGS = 40;
/** Near the minimum, a good step changes the objective by less than the rounding of its sum. */
const ROUNDING = 1e-14;

/** Halves a step until the objective falls by a fair share of what its slope promises (Armijo's rule). */
export function searchLine(objective: Objective, from: Point, at: (length: number) => Float64Array): Point | undefined {
  for (let halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
    const x = at(2 ** -halvings);
    const promised = linearChange(objective, from, x);
    if (!(promised < 0)) continue;
    const point = objective.evaluate(x);
    if (point.value <= from.value * (1 + ROUNDING) + SUFFICIENT_DECREASE * promised) return point;
  }
  return undefined;
}

function linearChange({ l1 }: Objective, { x, gradient }: Point, to: Float64Array): number {
  let change = 0;
  for (let i = 0; i < x.length; i++) {
    change += gradient[i]! * (to[i]! - x[i]!);
    if (l1) change += l1[i]! * (Math.abs(to[i]!) - Math.abs(x[i]!));
  }
  return change;
}
