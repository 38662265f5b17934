/** An objective at one value of its variables. */
export interface Point {
  readonly x: Float64Array;
  /** The L1 term included. */
  readonly value: number;
  /** The gradient and the Hessian leave out the L1 term. */
  readonly gradient: Float64Array;
  /** A square matrix. Only an objective made for Newton's method has it. */
  readonly hessian?: Float64Array;
}

/** A smooth convex function, plus `Σ l1[i] · |x[i]|`. */
export interface Objective {
  readonly l1?: Float64Array;
  evaluate(x: Float64Array): Point;
}

/** A way to go downhill. */
export interface Method<Memory = unknown> {
  readonly name: string;
  /** All that the method keeps between steps, so that a snapshot can restore it. */
  memory: Memory;
  /** Gives nothing where rounding hides any further progress. */
  step(from: Point): Point | undefined;
  /** A last improvement of a converged point, which needs no look at the data. Far from the minimum, its own `x`. */
  polish?(point: Point): Float64Array;
}

/** The gradient, with the least steep slope at each kink of the L1 term. It is zero at the minimum. */
export function slopesAt({ l1 }: Objective, { x, gradient }: Point): Float64Array {
  if (!l1) return gradient;
  const slopes = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) {
    slopes[i] = x[i] === 0 ? shrink(gradient[i]!, l1[i]!) : gradient[i]! + Math.sign(x[i]!) * l1[i]!;
  }
  return slopes;
}

/** Moves a value toward zero, and no further. */
export function shrink(value: number, by: number): number {
  if (value > by) return value - by;
  return value < -by ? value + by : 0;
}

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
