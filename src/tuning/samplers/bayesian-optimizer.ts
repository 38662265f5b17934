import { readOptions, rule, withDefault } from '../../errors/options.ts';
import type { Random } from '../../values/random.ts';
import { snap } from '../axis.ts';
import type { SearchSpace, TrialParams } from '../distribution.ts';
import { fitProcess, GaussianProcess, MOST_OBSERVATIONS, standardize } from '../gaussian-process.ts';
import { drawNormal, normalCdf, normalDensity, quantile, SQRT_TWO_PI } from '../statistics.ts';
import { type Direction, lossOf, type TrialRecord } from '../trial-record.ts';
import type { Sampler, SamplerContext } from './sampler.ts';
import { type Candidate, type Point, UnitCube } from './unit-cube.ts';

export interface BayesianOptimizerOptions {
  /** Only gains beyond this count, in standard deviations of the scores. Higher explores more. 0 by default. */
  readonly exploration?: number;
  /** How many random points are rated before the best are refined, 500 by default. */
  readonly numCandidates?: number;
  /** Trials are random until this many are complete, 10 by default. */
  readonly startupTrials?: number;
}

const OPTIONS = {
  exploration: withDefault(0, rule.number({ min: 0 })),
  numCandidates: withDefault(500, rule.integer({ min: 1 })),
  startupTrials: withDefault(10, rule.integer({ min: 1 })),
};
const CLIMBS = 3;
const STEPS_PER_AXIS = 25;

interface Result {
  readonly params: TrialParams;
  readonly loss: number;
}

/** Best first. A pruned trial counts as a poor one, and a failed trial as the worst. */
function resultsOf(trials: readonly TrialRecord[], direction: Direction): Result[] {
  const losses = trials.flatMap(({ state, value }) => (state === 'complete' ? lossOf(value, direction) : []));
  const assumed = { pruned: quantile(losses, 0.75), failed: quantile(losses, 1) };
  const results = trials.flatMap(({ state, params, value }) =>
    state === 'running' ? [] : { params, loss: state === 'complete' ? lossOf(value, direction) : assumed[state] },
  );
  results.sort((a, b) => a.loss - b.loss);
  if (results.length <= MOST_OBSERVATIONS) return results;
  // Half of the observations are the best results, and the other half an even sample of the rest.
  const half = MOST_OBSERVATIONS / 2;
  const others = Array.from(
    { length: half },
    (_, at) => results[half + Math.floor((at * (results.length - half)) / half)]!,
  );
  return [...results.slice(0, half), ...others];
}

/** Compresses the bad end, so that a few terrible scores do not flatten the differences among the good ones. */
function warp(losses: readonly number[]): number[] {
  const scale = quantile(losses, 0.5) - losses[0]!;
  return standardize(scale > 0 ? losses.map((loss) => Math.log1p((loss - losses[0]!) / scale)) : losses);
}

/** A logarithm, so that points far from any gain can still be told apart. */
function logExpectedImprovement(gain: number, deviation: number): number {
  const z = gain / deviation;
  if (z > -3) return Math.log(deviation * (z * normalCdf(z) + normalDensity(z)));
  return Math.log(deviation / (SQRT_TWO_PI * (z * z + 2.4))) - (z * z) / 2;
}

/** A random walk uphill, whose stride grows when it gains and shrinks when it does not. */
function climb(start: Candidate, cube: UnitCube, rate: (point: Point) => Candidate, random: Random): Candidate {
  let [best, stride] = [start, 0.05];
  for (let step = 0; step < STEPS_PER_AXIS * cube.axes.length; step++) {
    const moved = cube.axes.map((axis, at) => {
      const jumps = axis.count < Infinity && random() < 0.5 / cube.axes.length;
      if (axis.isCategorical) return jumps ? snap(axis, random()) : best.point[at]!;
      return snap(axis, best.point[at]! + drawNormal(random) * Math.max(stride, jumps ? 1 / axis.count : 0));
    });
    const next = rate(moved);
    stride = Math.min(0.3, stride * (next.score > best.score ? 1.5 : 0.9));
    if (next.score > best.score) best = next;
  }
  return best;
}

/** Fits a Gaussian process to the scores, and proposes the point of the highest expected improvement. */
export class BayesianOptimizer implements Sampler {
  readonly options: Required<BayesianOptimizerOptions>;

  constructor(options: BayesianOptimizerOptions = {}) {
    this.options = readOptions<Required<BayesianOptimizerOptions>>('BayesianOptimizer', OPTIONS, options);
  }

  sample(space: SearchSpace, context: SamplerContext): TrialParams {
    const { trials, direction, random } = context;
    const { exploration, numCandidates, startupTrials } = this.options;
    const cube = new UnitCube(space);
    if (trials.filter(({ state }) => state === 'complete').length < startupTrials) {
      return cube.paramsOf(cube.randomPoint(random));
    }

    const results = resultsOf(trials, direction);
    const points = results.map(({ params }) => cube.pointOf(params));
    const values = warp(results.map(({ loss }) => loss));
    const categorical = cube.axes.map((axis) => axis.isCategorical);
    const fitted = fitProcess({ points, values, categorical });

    // A running trial is taken to score as predicted, but no better than the best, which leaves nothing to gain there.
    const running = trials.filter(({ state }) => state === 'running').map(({ params }) => cube.pointOf(params));
    const believed = running.map((point) => Math.max(values[0]!, fitted.predict(point).mean));
    const process = new GaussianProcess(
      { points: [...points, ...running], values: [...values, ...believed], categorical },
      fitted.kernel,
    );
    const rate = (point: Point): Candidate => {
      const { mean, deviation } = process.predict(point);
      return { point, score: logExpectedImprovement(values[0]! - exploration - mean, deviation) };
    };

    const candidates = Array.from({ length: numCandidates }, () => rate(cube.randomPoint(random)));
    const starts = [rate(points[0]!), ...candidates.sort((a, b) => b.score - a.score).slice(0, CLIMBS)];
    return cube.choose([...starts.map((start) => climb(start, cube, rate, random)), ...candidates], context);
  }
}
