import { dot, factor, inverseColumns, solveLower } from './cholesky.ts';

type Point = readonly number[];

export interface Observations {
  readonly points: readonly Point[];
  /** Scaled to a mean of 0 and a variance of about 1. */
  readonly values: readonly number[];
  /** For each axis, whether two positions on it are only ever equal or different. */
  readonly categorical: readonly boolean[];
}

export interface Kernel {
  readonly lengthScales: readonly number[];
  readonly variance: number;
  readonly noise: number;
}

function squaredGap(a: number, b: number, isCategorical: boolean): number {
  return isCategorical && a !== b ? 1 : (a - b) * (a - b);
}

/** A Gaussian process with a Matérn 5/2 kernel that has a length scale for each axis. */
export class GaussianProcess {
  readonly kernel: Kernel;
  readonly #observations: Observations;
  readonly #axisWeights: readonly number[];
  readonly #lower: Float64Array;
  /** The values, solved against the covariance's factor. */
  readonly #whitened: Float64Array;
  readonly #scratch: Float64Array;

  constructor(observations: Observations, kernel: Kernel) {
    const { points, values } = observations;
    const size = points.length;
    this.kernel = kernel;
    this.#observations = observations;
    this.#axisWeights = kernel.lengthScales.map((length) => 5 / length ** 2);
    this.#lower = new Float64Array(size * size);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column < row; column++) {
        this.#lower[row * size + column] = this.#covariance(points[row]!, points[column]!);
      }
      this.#lower[row * size + row] = kernel.variance + kernel.noise;
    }
    factor(this.#lower, size);
    this.#whitened = Float64Array.from(values);
    solveLower(this.#lower, this.#whitened);
    this.#scratch = new Float64Array(size);
  }

  /** In length scales, times √5. */
  #distance(a: Point, b: Point): number {
    const { categorical } = this.#observations;
    let sum = 0;
    for (let at = 0; at < a.length; at++) sum += this.#axisWeights[at]! * squaredGap(a[at]!, b[at]!, categorical[at]!);
    return Math.sqrt(sum);
  }

  #covariance(a: Point, b: Point): number {
    const distance = this.#distance(a, b);
    return this.kernel.variance * (1 + distance + (distance * distance) / 3) * Math.exp(-distance);
  }

  /** The belief about the noiseless value at a point. */
  predict(point: Point): { mean: number; deviation: number } {
    const { points } = this.#observations;
    const shared = this.#scratch;
    for (let row = 0; row < points.length; row++) shared[row] = this.#covariance(point, points[row]!);
    solveLower(this.#lower, shared);
    const variance = Math.max(this.kernel.variance - dot(shared, shared), 1e-12);
    return { mean: dot(shared, this.#whitened), deviation: Math.sqrt(variance) };
  }

  /** The slopes of the log marginal likelihood by the logarithms of the length scales, the variance and the noise. */
  likelihoodSlopes(): number[] {
    const { points, categorical } = this.#observations;
    const { variance, noise } = this.kernel;
    const columns = inverseColumns(this.#lower, points.length);
    const weights = columns.map((column) => dot(column, this.#whitened));
    const byLength = new Float64Array(categorical.length);
    let [byVariance, byNoise] = [0, 0];
    for (let row = 0; row < points.length; row++) {
      const a = points[row]!;
      const own = (weights[row]! ** 2 - dot(columns[row]!, columns[row]!, row)) / 2;
      byVariance += own * variance;
      byNoise += own * noise;
      for (let column = 0; column < row; column++) {
        const b = points[column]!;
        const distance = this.#distance(a, b);
        const pull = weights[row]! * weights[column]! - dot(columns[row]!, columns[column]!, row);
        const decayed = pull * variance * Math.exp(-distance);
        byVariance += decayed * (1 + distance + (distance * distance) / 3);
        const slope = (decayed * (1 + distance)) / 3;
        for (let at = 0; at < a.length; at++) byLength[at]! += slope * squaredGap(a[at]!, b[at]!, categorical[at]!);
      }
    }
    return [...byLength.map((slope, at) => slope * this.#axisWeights[at]!), byVariance, byNoise];
  }
}
