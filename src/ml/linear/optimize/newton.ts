import { type Method, type Objective, type Point, searchLine, shrink } from './objective.ts';
import { addScaled } from './vectors.ts';

/** Makes the Hessian of collinear columns invertible. It shortens steps, and does not move the minimum. */
const DAMPING = 1e-11;
const LEAST_CURVATURE = 1e-14;

/** Coordinate descent stops at changes this small in the objective, or after this many multiplications. */
const NEGLIGIBLE_GAIN = 1e-24;
const MOST_WORK = 5e7;

/** Newton's method, or the proximal Newton method where there is an L1 term. */
export async function newton(objective: Objective): Promise<Method<null>> {
  const { CholeskyDecomposition, Matrix } = await import('ml-matrix');

  function solve({ x, gradient, hessian }: Point): Float64Array {
    for (let damping = DAMPING; damping < 1; damping *= 100) {
      const matrix = Matrix.from1DArray(x.length, x.length, hessian!);
      for (let i = 0; i < x.length; i++) matrix.set(i, i, matrix.get(i, i) * (1 + damping) + LEAST_CURVATURE);
      const factors = new CholeskyDecomposition(matrix);
      if (!factors.isPositiveDefinite()) continue;
      return addScaled(x, -1, Float64Array.from(factors.solve(Matrix.columnVector(gradient)).to1DArray()));
    }
    return x;
  }

  const modelMinimum = (point: Point): Float64Array =>
    objective.l1 ? descendByCoordinates(point, objective.l1) : solve(point);

  return {
    name: 'newton',
    memory: null,
    step(from) {
      const direction = addScaled(modelMinimum(from), -1, from.x);
      return searchLine(objective, from, (length) => addScaled(from.x, length, direction));
    },
    polish(point) {
      const x = modelMinimum(point);
      // The quadratic model holds only nearby, and separable classes ask for long steps for ever.
      return x.every((value, i) => Math.abs(value - point.x[i]!) < 0.1) ? x : point.x;
    },
  };
}

/** Minimises the quadratic model at a point, plus the L1 term. */
function descendByCoordinates(point: Point, l1: Float64Array): Float64Array {
  const [x, slopes, hessian] = [point.x.slice(), point.gradient.slice(), point.hessian!];
  const size = x.length;
  let largestGain = Number.POSITIVE_INFINITY;
  for (let work = 0; work < MOST_WORK && largestGain > NEGLIGIBLE_GAIN; work += size * size + 1000) {
    largestGain = 0;
    for (let i = 0; i < size; i++) {
      const curvature = hessian[i * size + i]! + LEAST_CURVATURE;
      const best = shrink(curvature * x[i]! - slopes[i]!, l1[i]!) / curvature;
      const change = best - x[i]!;
      if (change === 0) continue;
      x[i] = best;
      for (let j = 0; j < size; j++) slopes[j]! += change * hessian[i * size + j]!;
      largestGain = Math.max(largestGain, curvature * change * change);
    }
  }
  return x;
}
