import type { Axis } from '../axis.ts';
import type { SearchSpace, TrialParams } from '../distribution.ts';
import { readOptions } from '../options.ts';
import { type Direction, lossOf, type TrialRecord } from '../trial-record.ts';
import { ParzenEstimator } from './parzen-estimator.ts';
import type { Sampler, SamplerContext } from './sampler.ts';
import { type Point, UnitCube } from './unit-cube.ts';

export interface TpeOptions {
  /** Trials are random until this many have a result, 10 by default. */
  readonly startupTrials?: number;
  /** How many candidates are drawn for a trial, 24 by default. */
  readonly numCandidates?: number;
}

const OPTIONS = { startupTrials: { default: 10, least: 1 }, numCandidates: { default: 24, least: 1 } };
const GOOD_SHARE = 0.15;
const MOST_GOOD = 25;
const WIDTH_PER_SPREAD = 0.6;
const LEAST_WIDTH = 1.5;

/** Complete trials by score, then pruned ones by how far they came. */
function bestFirst(trials: readonly TrialRecord[], direction: Direction): TrialRecord[] {
  return trials
    .filter(({ state }) => state === 'complete' || state === 'pruned')
    .map((trial) => {
      const last = trial.state === 'pruned' ? trial.reports.at(-1) : { step: Infinity, value: trial.value };
      return { trial, reach: last?.step ?? -1, loss: lossOf(last?.value, direction) };
    })
    .sort((a, b) => b.reach - a.reach || a.loss - b.loss || 0)
    .map(({ trial }) => trial);
}

/** Narrow where the good trials agree, and wide where they do not. The least width shrinks as results come in. */
function widthsOf(axes: readonly Axis[], good: readonly Point[], resultCount: number): number[] {
  return axes.map(({ isCategorical, count }, at) => {
    if (isCategorical) return Math.max(0.2, count / (count + good.length));
    const mean = good.reduce((sum, point) => sum + point[at]!, 0) / good.length;
    const variance = good.reduce((sum, point) => sum + (point[at]! - mean) ** 2, 0) / good.length;
    return Math.max(WIDTH_PER_SPREAD * Math.sqrt(variance), LEAST_WIDTH / resultCount, 0.5 / count);
  });
}

/**
 * The multivariate tree-structured Parzen estimator. It draws candidates around the best trials, and takes the one that
 * is most like them and least like the rest. Running and failed trials count among the rest, which steers it away.
 */
export class TpeSampler implements Sampler {
  readonly options: Required<TpeOptions>;

  constructor(options: TpeOptions = {}) {
    this.options = readOptions('TpeSampler', OPTIONS, options);
  }

  sample(space: SearchSpace, context: SamplerContext): TrialParams {
    const { trials, direction, random } = context;
    const cube = new UnitCube(space);
    const ranked = bestFirst(trials, direction);
    if (ranked.length < this.options.startupTrials) return cube.paramsOf(cube.randomPoint(random));

    const best = new Set(ranked.slice(0, Math.min(Math.ceil(GOOD_SHARE * ranked.length), MOST_GOOD)));
    const good = [...best].map(({ params }) => cube.pointOf(params));
    const rest = trials.filter((trial) => !best.has(trial)).map(({ params }) => cube.pointOf(params));
    const widths = widthsOf(cube.axes, good, ranked.length);
    const byRank = good.map((_, rank) => Math.log((good.length + 1) / (rank + 1)));
    const likeGood = new ParzenEstimator(cube.axes, good, byRank, widths);
    const likeRest = new ParzenEstimator(cube.axes, rest, new Array(rest.length).fill(1), widths);
    const candidates = Array.from({ length: this.options.numCandidates }, () => {
      const point = likeGood.draw(random);
      return { point, score: likeGood.logDensity(point) - likeRest.logDensity(point) };
    });
    return cube.choose(candidates, context);
  }
}
