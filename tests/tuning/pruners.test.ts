import { describe, expect, it } from 'vitest';
import { prunerContract } from '../../src/testing/contracts/pruner-contract.ts';
import { MedianPruner, optimize, SuccessiveHalvingPruner } from '../../src/tuning/index.ts';
import { brokenChecks } from './broken-checks.ts';

function trialOf(values: (number | null)[], state = 'complete') {
  return { number: 0, state, params: {}, distributions: {}, reports: values.map((value, step) => ({ step, value })) };
}

const flat = (level: number, steps = 9) => trialOf(Array(steps).fill(level));

describe.each([MedianPruner, SuccessiveHalvingPruner])('%o', (Pruner) => {
  for (const { name, run } of prunerContract(new Pruner())) it(name, run);
});

it('the contract catches a pruner that ignores the direction, and one that keeps state', async () => {
  const broken = (shouldPrune) => brokenChecks(prunerContract({ shouldPrune }));
  expect(await broken(({ reports }) => reports[0].value > 1.5)).toEqual([
    'treats maximizing as minimizing the negative',
  ]);
  let calls = 0;
  expect(await broken(() => ++calls % 2 === 0)).toContain('keeps no state');
});

describe('MedianPruner', () => {
  const finished = [1, 2, 3, 4, 5].map((level) => flat(level));
  const prunes = (values, options = {}, others = finished) =>
    new MedianPruner(options).shouldPrune(trialOf(values, 'running'), others, 'minimize');

  it('stops a trial whose best report is worse than the median', () => {
    expect([[3.1], [3], [2, 9], [null]].map((values) => prunes(values))).toEqual([true, false, false, true]);
  });

  it('waits for the startup trials, the warm-up and a step that others reached', () => {
    expect(prunes([9], {}, finished.slice(1))).toBe(false);
    expect([[9], [9, 9]].map((values) => prunes(values, { warmupSteps: 1 }))).toEqual([false, true]);
    expect(prunes(Array(10).fill(9))).toBe(false);
  });
});

describe('SuccessiveHalvingPruner', () => {
  const pruner = new SuccessiveHalvingPruner({ minResource: 2, reductionFactor: 2 });
  const finished = [flat(1), flat(2), ...[3, 4, 5].map((level) => ({ ...flat(level, 3), state: 'pruned' }))];
  const stopsAt = (level) =>
    [0, 1, 2, 3, 4, 5, 6, 7, 8].find((step) => pruner.shouldPrune(flat(level, step + 1), finished, 'minimize'));

  it('lets the better half through each rung', () => {
    expect([3.5, 2.5, 1.5, 0.5].map(stopsAt)).toEqual([2, 4, 4, undefined]);
  });
});

describe('report', () => {
  it('ends a pruned trial, which keeps its reports and cannot win', async () => {
    const objective = (trial) => {
      trial.suggestFloat('x', 0, 1);
      for (let round = 0; round < 3; round++) trial.report(trial.number);
      return -trial.number;
    };
    const { best, trials } = await optimize(objective, { direction: 'minimize', pruner: 'median', nTrials: 6 });
    expect(trials[5]).toMatchObject({ state: 'pruned', reports: [{ step: 0, value: 5 }] });
    expect(best.number).toBe(4);
  });

  it('refuses a step that does not rise', async () => {
    const objective = (trial) => [trial.report(1, 3), trial.report(1, 3)].length;
    await expect(optimize(objective, { direction: 'minimize', nTrials: 1 })).rejects.toThrow('at least 4 here, not 3');
  });
});
