// Matrices are square, flat and row by row. A fit factors one at every step, so this avoids any wrapper.

/** Overwrites the lower triangle of a positive definite matrix A with L, where L Lᵀ = A. */
function factor(matrix: Float64Array, size: number): void {
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[row * size + column]!;
      for (let k = 0; k < column; k++) rest -= matrix[row * size + k]! * matrix[column * size + k]!;
      matrix[row * size + column] = row === column ? Math.sqrt(rest) : rest / matrix[column * size + column]!;
    }
  }
}

/** Overwrites b with x, where L x = b. The entries of b before `from` must be 0. */
function solveLower(lower: Float64Array, vector: Float64Array, from = 0): void {
  const size = vector.length;
  for (let row = from; row < size; row++) {
    let rest = vector[row]!;
    for (let k = from; k < row; k++) rest -= lower[row * size + k]! * vector[k]!;
    vector[row] = rest / lower[row * size + row]!;
  }
}

function dot(a: Float64Array, b: Float64Array, from = 0): number {
  let sum = 0;
  for (let at = from; at < a.length; at++) sum += a[at]! * b[at]!;
  return sum;
}

/** The columns of L⁻¹. Entry (i, j) of A⁻¹ is the dot product of columns i and j. */
function inverseColumns(lower: Float64Array, size: number): Float64Array[] {
  const all = new Float64Array(size * size);
  return Array.from({ length: size }, (_, index) => {
    const column = all.subarray(index * size, (index + 1) * size);
    column[index] = 1;
    solveLower(lower, column, index);
    return column;
  });
}

type Point = readonly number[];

interface Observations {
  readonly points: readonly Point[];
  /** Scaled to a mean of 0 and a variance of about 1. */
  readonly values: readonly number[];
  /** For each axis, whether two positions on it are only ever equal or different. */
  readonly categorical: readonly boolean[];
}

interface Kernel {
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

  /** The posterior of the noiseless value at a point. */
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

/** The time of a fit grows with the cube of the number of observations. */
export const MOST_OBSERVATIONS = 200;
const STEPS = 20;

/** A log-normal prior for one of the kernel's hyperparameters, which keeps a fit to few points sensible. */
interface Prior {
  readonly median: number;
  readonly logDeviation: number;
  readonly least: number;
}

const LENGTH: Prior = { median: 0.5, logDeviation: 1, least: 0.01 };
const VARIANCE: Prior = { median: 1, logDeviation: 1.5, least: 0.01 };
const NOISE: Prior = { median: 1e-3, logDeviation: 3, least: 1e-6 };

function kernelOf(logs: readonly number[]): Kernel {
  const numbers = logs.map(Math.exp);
  return { lengthScales: numbers.slice(0, -2), variance: numbers.at(-2)!, noise: numbers.at(-1)! };
}

/** Shifts and scales values to a mean of 0 and, unless they are all equal, a variance of 1. */
export function standardize(values: readonly number[]): number[] {
  const size = Math.max(...values.map(Math.abs)) || 1;
  const scaled = values.map((value) => value / size);
  const mean = scaled.reduce((sum, value) => sum + value, 0) / values.length;
  const deviation = Math.hypot(...scaled.map((value) => value - mean)) / Math.sqrt(values.length);
  return scaled.map((value) => (value - mean) / (deviation || 1));
}

/**
 * The process with the most probable kernel. It climbs by Rprop, which follows only the sign of each slope, and so
 * needs no line search though the slopes differ by orders of magnitude.
 */
export function fitProcess(observations: Observations): GaussianProcess {
  const priors = [...observations.categorical.map(() => LENGTH), VARIANCE, NOISE];
  const logs = priors.map(({ median }) => Math.log(median));
  const strides = priors.map(({ logDeviation }) => 0.3 * logDeviation);
  const lastSigns = priors.map(() => 0);
  for (let step = 0; step < STEPS; step++) {
    const slopes = new GaussianProcess(observations, kernelOf(logs)).likelihoodSlopes();
    for (const [at, { median, logDeviation, least }] of priors.entries()) {
      const sign = Math.sign(slopes[at]! - (logs[at]! - Math.log(median)) / logDeviation ** 2);
      const turn = sign * lastSigns[at]!;
      strides[at] = Math.min(1, strides[at]! * (turn > 0 ? 1.2 : turn < 0 ? 0.5 : 1));
      logs[at] = Math.max(Math.log(least), logs[at]! + sign * strides[at]);
      lastSigns[at] = turn < 0 ? 0 : sign;
    }
  }
  return new GaussianProcess(observations, kernelOf(logs));
}
