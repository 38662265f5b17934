import { readOptions, rule, withDefault } from '../errors/options.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import type { Json } from '../values/json.ts';
import { seededRandom } from '../values/random.ts';
import { Coverage } from './coverage.ts';
import { parseSpace, type SearchSpace, type SpaceSpec } from './distribution.ts';
import { ParamChooser } from './param-chooser.ts';
import { MedianPruner } from './pruners/median-pruner.ts';
import type { Pruner } from './pruners/pruner.ts';
import { SuccessiveHalvingPruner } from './pruners/successive-halving-pruner.ts';
import { BayesianOptimizer } from './samplers/bayesian-optimizer.ts';
import { GridSampler } from './samplers/grid-sampler.ts';
import { RandomSampler } from './samplers/random-sampler.ts';
import type { Sampler } from './samplers/sampler.ts';
import { TpeSampler } from './samplers/tpe-sampler.ts';
import { ActiveTrial } from './trial.ts';
import type { Direction, TrialRecord } from './trial-record.ts';

const DIRECTIONS: readonly Direction[] = ['minimize', 'maximize'];
const SAMPLERS = { tpe: TpeSampler, bayesian: BayesianOptimizer, random: RandomSampler, grid: GridSampler };
const PRUNERS = { median: MedianPruner, successiveHalving: SuccessiveHalvingPruner };
const NUMBERS = {
  seed: withDefault(0, rule.integer({ min: 0 })),
  parallelism: withDefault(1, rule.integer({ min: 1 })),
};

export interface StudyOptions {
  readonly direction: Direction;
  /** `'tpe'` by default. */
  readonly sampler?: Sampler | keyof typeof SAMPLERS | undefined;
  /** None by default. */
  readonly pruner?: Pruner | keyof typeof PRUNERS | undefined;
  readonly seed?: number | undefined;
  /** How many trials run at once. Trial n sees the results of the trials up to n - parallelism. */
  readonly parallelism?: number | undefined;
  /** Params that every trial gets without asking. */
  readonly space?: SpaceSpec | undefined;
}

/** A study's checked settings. The trials are kept by whoever runs it. */
export interface Study {
  readonly direction: Direction;
  readonly sampler: Sampler;
  readonly pruner: Pruner | undefined;
  readonly seed: number;
  readonly parallelism: number;
  readonly space: SearchSpace;
}

function resolve<T extends object>(
  what: string,
  method: keyof T & string,
  named: Record<string, new () => T>,
  given: T | string,
): T {
  if (typeof given === 'string') {
    if (Object.hasOwn(named, given)) return new named[given]!();
    throw unknownName(what, given, Object.keys(named));
  }
  if (typeof given?.[method] === 'function') return given;
  throw new UserError(`a ${what} is a name such as "${Object.keys(named)[0]}", or an object with a ${method} method.`);
}

export function defineStudy({
  direction,
  sampler = 'tpe',
  pruner,
  seed,
  parallelism,
  space = {},
}: StudyOptions): Study {
  if (!DIRECTIONS.includes(direction)) {
    throw new UserError(`a study's direction must be "minimize" or "maximize", but is ${JSON.stringify(direction)}.`);
  }
  return {
    direction,
    sampler: resolve<Sampler>('sampler', 'sample', SAMPLERS, sampler),
    pruner: pruner === undefined ? undefined : resolve<Pruner>('pruner', 'shouldPrune', PRUNERS, pruner),
    ...readOptions<Pick<Study, 'seed' | 'parallelism'>>('study', NUMBERS, { seed, parallelism }),
    space: parseSpace(space),
  };
}

/** The results that a trial may see. Fixing them by number, not by timing, is what makes a parallel study repeat. */
function resultsBefore({ parallelism }: Study, number: number, trials: readonly TrialRecord[]): TrialRecord[] {
  return Array.from({ length: Math.max(0, number - parallelism + 1) }, (_, earlier) => {
    const trial = trials[earlier];
    if (trial?.number === earlier && trial.state !== 'running') return trial;
    throw new Error(`trial ${number} needs the result of trial ${earlier}.`);
  });
}

function pruning({ pruner, direction }: Study, results: readonly TrialRecord[]): (trial: TrialRecord) => boolean {
  return (trial) => pruner?.shouldPrune(trial, results, direction) ?? false;
}

function withParams(trial: ActiveTrial, space: SearchSpace): ActiveTrial {
  for (const name of Object.keys(space).sort()) trial.suggest(name, space[name]!);
  return trial;
}

/**
 * Starts the trial that follows `trials`, which hold all earlier ones by number. The newest `parallelism - 1` may be
 * running, with all their params. Gives undefined when the space is exhausted.
 */
export function nextTrial(study: Study, trials: readonly TrialRecord[]): ActiveTrial | undefined {
  const number = trials.length;
  const results = resultsBefore(study, number, trials);
  const running = trials.slice(results.length).map(
    ({ number, params, distributions }): TrialRecord => ({
      number,
      state: 'running',
      params,
      distributions,
      reports: [],
    }),
  );
  const visible = [...results, ...running];
  const coverage = new Coverage(study.sampler, visible);
  if (coverage.isExhausted()) return undefined;
  // Seeded by trial number, so a resumed study draws what an unbroken one would.
  const chooser = new ParamChooser(study, visible, coverage, seededRandom(study.seed, number));
  const choose = chooser.choose.bind(chooser);
  return withParams(new ActiveTrial(number, { choose, shouldPrune: pruning(study, results) }), study.space);
}

/**
 * A trial that answers with a record's params, as in another process or for the final fit. It can be pruned only when
 * it is given the study and its trials.
 */
export function replayTrial(
  record: TrialRecord,
  within?: { readonly study: Study; readonly trials: readonly TrialRecord[] },
): ActiveTrial {
  const trial = new ActiveTrial(record.number, {
    choose: (name) => record.params[name] as Json,
    shouldPrune: within
      ? pruning(within.study, resultsBefore(within.study, record.number, within.trials))
      : () => false,
  });
  withParams(trial, record.distributions).seal();
  return trial;
}
