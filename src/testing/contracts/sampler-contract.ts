import assert from 'node:assert/strict';
import { type Objective, type OptimizeOptions, optimize } from '../../tuning/optimize.ts';
import type { Sampler } from '../../tuning/samplers/sampler.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import type { StageCheck } from './stage-contract.ts';

type Run = (objective: Objective, options?: Partial<OptimizeOptions>) => Promise<readonly TrialRecord[]>;

const everyKind: Objective = (trial) =>
  trial.suggestFloat('plain', -1, 1) ** 2 +
  trial.suggestFloat('log', 1e-8, 1e2, { log: true }) +
  trial.suggestFloat('stepped', 0, 1, { step: 0.3 }) +
  trial.suggestFloat('fixed', 2, 2) +
  trial.suggestInt('int', -3, 9, { step: 4 }) +
  trial.suggestInt('logInt', 1, 1000, { log: true }) +
  Number(trial.suggestCategorical('choice', ['a', 1, null, [2, 3]]) === 'a');

const branching: Objective = (trial) =>
  trial.suggestCategorical('branch', ['left', 'right']) === 'left'
    ? trial.suggestFloat('left', 0, 1)
    : trial.suggestInt('right', 1, 30);

const troubled: Objective = (trial) => {
  const score = everyKind(trial) as number;
  if (trial.number % 5 === 1) throw new Error('a planned failure');
  if (trial.number % 5 === 2) trial.report(score);
  return trial.number % 7 === 3 ? Number.NaN : score;
};

const CHECKS: Readonly<Record<string, (run: Run) => Promise<unknown>>> = {
  'stays within every kind of range': (run) => run(everyKind),
  'handles conditional params': (run) => run(branching),
  'handles equal scores': (run) => run((trial) => 0 * (everyKind(trial) as number)),
  'handles running, pruned and failed trials': (run) =>
    run(troubled, { parallelism: 3, pruner: { shouldPrune: () => true } }),

  async 'keeps no state, and draws only from context.random'(run) {
    const unbroken = await run(everyKind);
    const stored = JSON.parse(JSON.stringify(unbroken.slice(0, -3)));
    assert.deepEqual(await run(everyKind, { trials: stored }), unbroken);
  },

  async 'treats maximizing as minimizing the negative'(run) {
    const maximized = await run((trial) => -everyKind(trial), { direction: 'maximize' });
    assert.deepEqual(
      maximized.map(({ params }) => params),
      (await run(everyKind)).map(({ params }) => params),
    );
  },
};

/**
 * The checks that every sampler must pass, for any test runner. Each runs small studies.
 *
 * @example for (const { name, run } of samplerContract(sampler)) it(name, run);
 */
export function samplerContract(sampler: Sampler): StageCheck[] {
  const run: Run = async (objective, options) => {
    // A study records a sampler's error as one trial's failure, and would go on.
    const errors: unknown[] = [];
    const watched: Sampler = {
      valuesOf: sampler.valuesOf?.bind(sampler),
      sample(space, context) {
        try {
          const before = JSON.stringify([space, context.trials]);
          const params = sampler.sample(space, context);
          assert.equal(JSON.stringify([space, context.trials]), before, 'it changed the space or the trials.');
          return params;
        } catch (error) {
          errors.push(error);
          throw error;
        }
      },
    };
    const { trials } = await optimize(objective, { direction: 'minimize', nTrials: 20, sampler: watched, ...options });
    if (errors.length > 0) throw errors[0];
    return trials;
  };
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run() {
      await check(run);
    },
  }));
}
