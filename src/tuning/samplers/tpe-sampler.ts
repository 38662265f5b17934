import { readOptions, rule, withDefault } from '../../errors/options.ts';
import type { Axis } from '../axis.ts';
import type { SearchSpace, TrialParams } from '../distribution.ts';
import { type Direction, hasResult, lossOf, type TrialRecord } from '../trial-record.ts';
import { ParzenEstimator } from './parzen-estimator.ts';
import type { Sampler, SamplerContext } from './sampler.ts';
import { type Point, UnitCube } from './unit-cube.ts';

export interface TpeOptions {
  /** Trials are random until this many have a result, 10 by default. */
  readonly startupTrials?: number;
  /** How many candidates are drawn for a trial, 24 by default. */
  readonly numCandidates?: number;
}

const OPTIONS = {
  startupTrials: withDefault(10, rule.integer({ min: 1 })),
  numCandidates: withDefault(24, rule.integer({ min: 1 })),
};
const GOOD_SHARE = 0.15;
const MOST_GOOD = 25;
const WIDTH_PER_SPREAD = 0.6;
const LEAST_WIDTH = 1.5;

/** The best few, best first: complete trials by score, then pruned ones by how far they came. */
function bestOf(results: readonly TrialRecord[], count: number, direction: Direction): TrialRecord[] {
  const reach = ({ state, reports }: TrialRecord): number =>
    state === 'complete' ? Infinity : (reports.at(-1)?.step ?? -1);
  const loss = ({ value, reports }: TrialRecord): number => lossOf(value ?? reports.at(-1)?.value, direction);
  const beats = (a: TrialRecord, b: TrialRecord): boolean =>
    reach(a) === reach(b) ? loss(a) < loss(b) : reach(a) > reach(b);
  const best: TrialRecord[] = [];
  // Newest first, since those tend to be the best, so one comparison turns most others away.
  for (const trial of results.toReversed()) {
    let place = best.length;
    while (place > 0 && !beats(best[place - 1]!, trial)) place--;
    if (place === count) continue;
    best.splice(place, 0, trial);
    if (best.length > count) best.pop();
  }
  return best;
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
    this.options = readOptions<Required<TpeOptions>>('TpeSampler', OPTIONS, options);
  }

  sample(space: SearchSpace, context: SamplerContext): TrialParams {
    const { trials, direction, random } = context;
    const cube = new UnitCube(space);
    const results = trials.filter(hasResult);
    if (results.length < this.options.startupTrials) return cube.paramsOf(cube.randomPoint(random));

    const best = new Set(bestOf(results, Math.min(Math.ceil(GOOD_SHARE * results.length), MOST_GOOD), direction));
    const good = [...best].map(({ params }) => cube.pointOf(params));
    const rest = trials.filter((trial) => !best.has(trial)).map(({ params }) => cube.pointOf(params));
    const widths = widthsOf(cube.axes, good, results.length);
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
