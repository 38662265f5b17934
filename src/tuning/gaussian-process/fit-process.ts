import { GaussianProcess, type Kernel, type Observations } from './gaussian-process.ts';

/** A fit takes time with the cube of this. */
export const MOST_OBSERVATIONS = 200;
const STEPS = 20;

/** A log-normal belief about one of the kernel's numbers, which keeps a fit to few points sensible. */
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
