import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { samplerContract } from '../../src/testing/contracts/sampler-contract.ts';
import { axisOf } from '../../src/tuning/axis.ts';
import { contains, numericDistribution } from '../../src/tuning/distribution.ts';
import {
  BayesianOptimizer,
  GridSampler,
  optimize,
  paramImportances,
  RandomSampler,
  TpeSampler,
} from '../../src/tuning/index.ts';
import { quantile } from '../../src/tuning/statistics.ts';
import { brokenChecks } from './broken-checks.ts';

const direction = 'minimize';

describe.each([TpeSampler, BayesianOptimizer, RandomSampler, GridSampler])('%o', (Sampler) => {
  for (const { name, run } of samplerContract(new Sampler())) it(name, run);
});

describe('the contract catches a sampler', () => {
  const broken = (sample) => brokenChecks(samplerContract({ sample }));
  const honest = new RandomSampler();

  it('with randomness of its own', async () => {
    const names = await broken((space, context) => honest.sample(space, { ...context, random: Math.random }));
    expect(names).toContain('keeps no state, and draws only from context.random');
  });

  it('that leaves the range', async () => {
    const names = await broken((space, context) => ({ ...honest.sample(space, context), stepped: 1 }));
    expect(names).toContain('stays within every kind of range');
  });

  it('that expects a score in every trial', async () => {
    const names = await broken((space, context) => {
      for (const { value } of context.trials) value.toFixed();
      return honest.sample(space, context);
    });
    expect(names).toEqual(['handles running, pruned and failed trials']);
  });
});

describe('a range', () => {
  it('holds the value at every position', () => {
    const end = fc.double({ min: -1e6, max: 1e6, noNaN: true });
    const step = fc.option(fc.double({ min: 1e-3, max: 1e3, noNaN: true }), { nil: undefined });
    const property = fc.property(end, end, step, fc.double({ min: 0, max: 1, noNaN: true }), (a, b, step, position) => {
      const range = numericDistribution('x', 'float', Math.min(a, b), Math.max(a, b), { step });
      expect(contains(range, axisOf(range).valueAt(position))).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it('has round steps', async () => {
    const space = { x: { float: [-0.3, 0.3], step: 0.1 } };
    const { trials } = await optimize(() => 0, { direction, space, nTrials: 99 });
    expect(trials.map(({ params }) => params.x).sort((a, b) => a - b)).toEqual([-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]);
  });

  it('is drawn from evenly, over its logarithm if asked', async () => {
    const space = { x: { float: [1e-4, 1], log: true }, n: { int: [1, 3] } };
    const { trials } = await optimize(() => 0, { direction, space, sampler: 'random', nTrials: 500 });
    const share = (test) => trials.filter(({ params }) => test(params)).length / trials.length;
    expect(share(({ x }) => x < 1e-3)).toBeCloseTo(1 / 4, 1);
    expect(share(({ n }) => n === 3)).toBeCloseTo(1 / 3, 1);
  });
});

describe.each(['tpe', 'bayesian'])('%s', (sampler) => {
  it('comes far closer than random search in a mixed space', async () => {
    const objective = (trial) =>
      (Math.log10(trial.suggestFloat('rate', 1e-5, 1, { log: true })) + 2) ** 2 +
      ((trial.suggestInt('depth', 1, 50) - 35) / 10) ** 2 +
      Number(trial.suggestCategorical('kind', ['a', 'b', 'c']) !== 'b');
    const medianBest = async (sampler) => {
      const studies = [0, 1, 2, 3, 4].map((seed) => optimize(objective, { direction, sampler, seed, nTrials: 40 }));
      return quantile(
        (await Promise.all(studies)).map(({ best }) => best.value),
        0.5,
      );
    };
    expect(await medianBest(sampler)).toBeLessThan((await medianBest('random')) / 4);
  });

  it('learns to avoid params that fail', async () => {
    const objective = (trial) => (trial.suggestFloat('x', 0, 1) > 0.5 ? Number.NaN : trial.suggestFloat('y', 0, 1));
    const studies = [0, 1, 2, 3].map((seed) => optimize(objective, { direction, sampler, seed, nTrials: 50 }));
    const late = (await Promise.all(studies)).flatMap(({ trials }) => trials.slice(-20));
    // Half of all random trials would fail.
    expect(late.filter(({ state }) => state === 'failed').length / late.length).toBeLessThan(0.3);
  });
});

it('explores more widely with more exploration', async () => {
  const spread = async (exploration) => {
    const sampler = new BayesianOptimizer({ exploration });
    const { trials } = await optimize((trial) => trial.suggestFloat('x', -1, 1) ** 2, {
      direction,
      sampler,
      nTrials: 20,
    });
    return quantile(
      trials.slice(10).map(({ value }) => value),
      0.5,
    );
  };
  expect(await spread(2)).toBeGreaterThan(10 * (await spread(0)));
});

describe('importances', () => {
  it('are the shares of the variance', async () => {
    const space = { a: { float: [0, 1] }, b: { float: [0, 1] }, idle: { choice: ['x', 'y'] } };
    const { trials } = await optimize(({ params }) => 3 * params.a + params.b, { direction, space, nTrials: 40 });
    expect(paramImportances(trials)).toEqual([
      { name: 'a', importance: expect.closeTo(0.9, 1) },
      { name: 'b', importance: expect.closeTo(0.1, 1) },
      { name: 'idle', importance: expect.closeTo(0, 2) },
    ]);
    expect(paramImportances(trials.slice(0, 1))).toEqual([]);
  });
});
