import { readOptions, rule, withDefault } from '../errors/options.ts';
import { UserError } from '../errors/user-error.ts';
import { SpaceError } from './distribution.ts';
import { defineStudy, nextTrial, type StudyOptions } from './study.ts';
import { MOST_OPENING_FAILURES } from './study-tally.ts';
import type { ActiveTrial, Trial } from './trial.ts';
import { bestTrial, type TrialRecord } from './trial-record.ts';

/** Scores one trial. In a parallel study, the function must suggest all its params before its first `await`. */
export type Objective = (trial: Trial) => number | Promise<number>;

export interface OptimizeOptions extends StudyOptions {
  /** The size of the whole study, earlier trials included. */
  readonly nTrials: number;
  /** The trials of an earlier call, to continue from. */
  readonly trials?: readonly TrialRecord[];
}

export interface StudyResult {
  readonly best: TrialRecord;
  /** Fewer than `nTrials` if the space was exhausted. */
  readonly trials: readonly TrialRecord[];
}

function noResult(trials: readonly TrialRecord[]): UserError {
  const cause = trials.find(({ error }) => error !== undefined)?.error ?? 'all were pruned.';
  return new UserError(`none of the ${trials.length} trials has a score. The first cause: ${cause}`);
}

async function run(objective: Objective, trial: ActiveTrial): Promise<TrialRecord | SpaceError> {
  try {
    return trial.scored(await objective(trial));
  } catch (error) {
    return error instanceof SpaceError ? error : trial.stopped(error);
  }
}

/** Runs a study in this process. */
export async function optimize(objective: Objective, options: OptimizeOptions): Promise<StudyResult> {
  const { direction, sampler, pruner, seed, parallelism, space, trials: earlier = [], ...rest } = options;
  const study = defineStudy({ direction, sampler, pruner, seed, parallelism, space });
  const { nTrials } = readOptions<{ nTrials: number }>(
    'optimize',
    { nTrials: withDefault(Number.NaN, rule.integer({ min: 1 })) },
    rest,
  );
  const trials = [...earlier];
  const running: Promise<TrialRecord | SpaceError>[] = [];

  async function finishOldest(): Promise<void> {
    const outcome = await running.shift()!;
    if (outcome instanceof SpaceError) throw outcome;
    trials[outcome.number] = outcome;
    if (outcome.number + 1 !== MOST_OPENING_FAILURES) return;
    const opening = trials.slice(0, MOST_OPENING_FAILURES);
    if (opening.every(({ state }) => state === 'failed')) throw noResult(opening);
  }

  try {
    while (trials.length < nTrials) {
      const trial = nextTrial(study, trials);
      if (!trial) break;
      running.push(run(objective, trial));
      if (study.parallelism > 1) trial.seal();
      trials.push(trial.record());
      if (running.length === study.parallelism) await finishOldest();
    }
    while (running.length > 0) await finishOldest();
  } finally {
    await Promise.all(running);
  }
  const best = bestTrial(trials, study.direction);
  if (!best) throw noResult(trials);
  return { best, trials };
}
