import { newton } from './newton.ts';
import { type Objective, slopesAt } from './objective.ts';
import { largestMagnitude } from './vectors.ts';

/** A first iteration that costs less than an ordinary one, and goes further. */
export interface Shortcut {
  /** The objective at the start, without the Hessian that a step from there would need. */
  readonly startValue: number;
  readonly x: Float64Array;
}

/** Few, because a sample's classes may be separable where those of all rows are not. */
const MOST_STEPS = 5;
/** The sample's own error is larger. */
const FLAT_ENOUGH = 3e-3;

/** Takes Newton's first steps, which need no precision, on the objective of a sample of the rows. */
export async function roughMinimum(sampled: Objective, start: Float64Array): Promise<Float64Array> {
  const method = await newton(sampled);
  let point = sampled.evaluate(start);
  for (let steps = 0; steps < MOST_STEPS && largestMagnitude(slopesAt(sampled, point)) > FLAT_ENOUGH; steps++) {
    const next = method.step(point);
    if (!next) break;
    point = next;
  }
  return point.x;
}
