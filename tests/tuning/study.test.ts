import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UserError } from '../../src/errors/user-error.ts';
import { GridSampler, optimize, TpeSampler } from '../../src/tuning/index.ts';
import { defineStudy, nextTrial, replayTrial } from '../../src/tuning/study.ts';

const direction = 'minimize';
const bowl = (trial) => (trial.suggestFloat('x', -5, 5) - 1) ** 2 + trial.suggestInt('n', 0, 20);
const distinctParams = (trials) => new Set(trials.map(({ params }) => JSON.stringify(params))).size;

/** As a store may give it back: through JSON, with the keys in another order. */
function stored<T>(value: T): T {
  const reversed = (_, item) =>
    item?.constructor === Object ? Object.fromEntries(Object.entries(item).reverse()) : item;
  return JSON.parse(JSON.stringify(value, reversed));
}

describe('a study repeats', () => {
  it('when 4 trials, a restart and 4 more make 8', async () => {
    const options = { direction, seed: 5, sampler: new TpeSampler({ startupTrials: 2 }) };
    const { trials } = await optimize(bowl, { ...options, nTrials: 4 });
    expect(await optimize(bowl, { ...options, nTrials: 8, trials: stored(trials) })).toEqual(
      await optimize(bowl, { ...options, nTrials: 8 }),
    );
  });

  it.each(['tpe', 'bayesian'])('whichever trials are slow, and wherever it is resumed: %s', async (sampler) => {
    const options = { direction, sampler, seed: 5, nTrials: 20, parallelism: 3 };
    const slowing = (parity) => async (trial) => {
      const score = bowl(trial);
      if (trial.number % 2 === parity) await sleep(3);
      return score;
    };
    const study = await optimize(slowing(1), options);
    expect(await optimize(slowing(0), options)).toEqual(study);
    expect(await optimize(bowl, { ...options, trials: stored(study.trials.slice(0, 15)) })).toEqual(study);
    expect(await optimize(bowl, { ...options, seed: 6 })).not.toEqual(study);
  });

  it('because a trial sees only the params of the trials beside it', async () => {
    let seen = [];
    const sampler = {
      sample(_, { trials, random }) {
        seen = trials.map(({ state, value }) => [state, value]);
        return { x: random() };
      },
    };
    await optimize(({ number }) => number, {
      direction,
      sampler,
      nTrials: 5,
      parallelism: 3,
      space: { x: { float: [0, 1] } },
    });
    expect(seen).toEqual([
      ['complete', 0],
      ['complete', 1],
      ['running', undefined],
      ['running', undefined],
    ]);
  });

  it('in another process, from the record', () => {
    const trial = nextTrial(defineStudy({ direction }), []);
    const score = bowl(trial);
    const replayed = replayTrial(stored(trial.record()));
    expect(bowl(replayed)).toBe(score);
    expect(() => replayed.suggestInt('late', 0, 1)).toThrow('Suggest all before the work starts');
  });
});

describe('no params are tried twice', () => {
  const tree = (trial) =>
    trial.suggestCategorical('model', ['linear', 'tree']) === 'linear'
      ? trial.suggestFloat('rate', 0, 0.3, { step: 0.1 })
      : trial.suggestInt('leaves', 1, trial.suggestInt('depth', 1, 4));

  it.each(['tpe', 'bayesian', 'random', 'grid'])('and an exhausted space ends the study: %s', async (sampler) => {
    const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 4 }), async (seed, parallelism) => {
      const { trials } = await optimize(tree, { direction, sampler, seed, parallelism, nTrials: 50 });
      expect(trials.map(({ state }) => state)).toEqual(Array(4 + 1 + 2 + 3 + 4).fill('complete'));
      expect(distinctParams(trials)).toBe(trials.length);
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });

  it('even when a sampler insists', async () => {
    const sampler = { sample: () => ({ x: 1, n: 1 }) };
    expect(distinctParams((await optimize(bowl, { direction, sampler, nTrials: 30 })).trials)).toBe(30);
  });

  it('on a grid, which takes points of a continuous range', async () => {
    const space = { rate: { float: [1e-3, 1], log: true }, columns: { choice: [['a'], ['a', 'b']] } };
    const { trials } = await optimize(() => 0, {
      direction,
      space,
      sampler: new GridSampler({ points: 4 }),
      nTrials: 99,
    });
    expect(trials.map(({ params }) => `${params.rate} ${params.columns}`).sort()).toEqual(
      [0.001, 0.01, 0.1, 1].flatMap((rate) => [`${rate} a`, `${rate} a,b`]),
    );
  });

  it('so a study without params has one trial', async () => {
    expect((await optimize(() => 1, { direction, nTrials: 5 })).trials).toHaveLength(1);
  });
});

describe('a trial that throws or scores no number', () => {
  it('fails, and never wins', async () => {
    const objective = (trial) => {
      bowl(trial);
      if (trial.number === 0) throw new Error('out of memory');
      return [0, Number.NaN, Infinity, 2, 7, 7][trial.number];
    };
    const { best, trials } = await optimize(objective, { direction: 'maximize', nTrials: 6 });
    expect(trials.slice(0, 3).map(({ state, error }) => `${state}: ${error}`)).toEqual([
      'failed: out of memory',
      'failed: the score must be a finite number, but is NaN.',
      'failed: the score must be a finite number, but is Infinity.',
    ]);
    expect(best.number).toBe(4);
  });

  it('ends the study early, with the cause, when all do', async () => {
    await expect(optimize((trial) => bowl(trial) * Number.NaN, { direction, nTrials: 500 })).rejects.toThrow(
      'none of the 10 trials has a score. The first cause: the score must be',
    );
  });
});

describe('a fault in the space ends the study at once', () => {
  it.each([
    [(trial) => trial.suggestFloat('x', 5, 1), 'tuning "x": the range from 5 to 1 is empty'],
    [(trial) => trial.suggestFloat('x', 0, 1, { log: true }), 'a log range must start above 0'],
    [(trial) => trial.suggestFloat('x', 1, 2, { log: true, step: 0.5 }), 'log or step, not both'],
    [(trial) => trial.suggestInt('x', 0.5, 3), 'must be a whole number'],
    [(trial) => trial.suggestInt('x', 0, 3) + trial.suggestInt('x', 0, 4), 'two different ranges'],
    [(trial) => trial.suggestCategorical('x', []), 'at least one choice'],
    [(trial) => trial.suggestCategorical('x', [1, 1]), 'listed twice'],
    [(trial) => trial.suggestCategorical('x', [Math.abs]), 'plain JSON'],
  ])('in a suggestion (%#)', async (objective, message) => {
    const error = await optimize(objective, { direction, nTrials: 100 }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toMatch(/^tuning "x"/);
    expect(error.message).toContain(message);
  });

  it.each([
    [{ space: { x: { int: [5, 1] } } }, 'the range from 5 to 1 is empty'],
    [{ space: { x: [1, 5] } }, 'write its range as one of'],
    [{ space: { x: { int: [1, 2, 3] } } }, 'For a list of values, use choice'],
    [{ space: { x: { float: ['1e-3', 1] } } }, 'runs from "1e-3" to 1'],
    [{ space: { x: { float: [1, 2], lgo: true } } }, 'Did you mean "log"?'],
    [{ sampler: 'TPE' }, 'Did you mean "tpe"?'],
    [{ sampler: TpeSampler }, 'an object with a sample method'],
    [{ direction: 'max' }, 'must be "minimize" or "maximize"'],
    [{ parallelism: 0 }, 'parallelism must be a whole number of at least 1'],
  ])('as does %j', (options, message) => {
    expect(() => defineStudy({ direction, ...options })).toThrow(message);
  });
});
