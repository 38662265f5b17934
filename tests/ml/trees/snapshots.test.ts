import { describe, expect, it } from 'vitest';
import { encodeModel, RandomForestRegressor } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { memorySnapshots } from '../../support/memory-snapshots.ts';
import { binary, boosters } from './boosters.ts';
import { cars, largestGap, predictionsOf } from './cars.ts';

const train = cars.filter(sql`NOT held`);
const validation = cars.filter(sql`held`);

/** Fits, and stops as a crash would after the iteration `crashAt`. */
async function attempt(stage, snapshots, crashAt = Infinity) {
  const iterations = [];
  const crash = new Error('crash');
  const onProgress = ({ done }) => {
    iterations.push(done);
    if (done === crashAt) throw crash;
  };
  try {
    return { model: (await stage.fitTransform(train, { validation, snapshots, onProgress })).model, iterations };
  } catch (error) {
    if (error !== crash) throw error;
    return { iterations };
  }
}

describe('a fit that is resumed twice ends in the bytes of an unbroken one', () => {
  it.each(Object.entries(boosters))('%s', async (_, stage) => {
    const snapshots = memorySnapshots();
    await attempt(stage, snapshots, 1);
    await attempt(stage, snapshots, 9);
    const { model, iterations } = await attempt(stage, snapshots);
    expect(iterations).toEqual([10, 11, 12]);
    expect(encodeModel(model)).toEqual(encodeModel((await attempt(stage)).model));
  });
});

it('remembers the best iteration and the patience that is used up', async () => {
  const stage = binary.withParams({ numIterations: 100, learningRate: 0.5, earlyStoppingRound: 6 });
  const unbroken = await attempt(stage);
  const best = unbroken.model.iterationCount;
  expect(unbroken.iterations.at(-1)).toBe(best + 6);
  const snapshots = memorySnapshots();
  await attempt(stage, snapshots, best + 4);
  const { model, iterations } = await attempt(stage, snapshots);
  expect(iterations).toEqual([best + 5, best + 6]);
  expect(model.state).toEqual(unbroken.model.state);
});

it('keeps the trees of a sampled fit, and goes on with other samples', async () => {
  const stage = binary.withParams({ baggingFraction: 0.7, baggingFreq: 1 });
  const snapshots = memorySnapshots();
  await attempt(stage, snapshots, 6);
  const [resumed, unbroken] = [(await attempt(stage, snapshots)).model, (await attempt(stage)).model];
  const trees = ({ booster }) => booster.split('\nTree=').slice(1);
  const rowsDrawn = (part) => part.map((tree) => /internal_count=(\d+)/.exec(tree)[1]);
  expect(trees(resumed).slice(0, 6)).toEqual(trees(unbroken).slice(0, 6));
  expect(rowsDrawn(trees(resumed).slice(6))).not.toEqual(rowsDrawn(trees(resumed).slice(0, 6)));
  expect(largestGap(await predictionsOf(resumed, cars), await predictionsOf(unbroken, cars))).toBeLessThan(0.15);
});

it('starts again when the snapshot is damaged, or is of other params', async () => {
  const snapshots = memorySnapshots();
  await attempt(binary, snapshots, 5);
  expect((await attempt(binary.withParams({ numLeaves: 4 }), snapshots, 1)).iterations).toEqual([1]);
  await attempt(binary, snapshots, 5);
  for (const [name, bytes] of snapshots.files) {
    snapshots.files.set(name, Buffer.from(Buffer.from(bytes).toString().replace('leaf_value=', 'leaf_value=1')));
  }
  expect((await attempt(binary, snapshots, 1)).iterations).toEqual([1]);
});

it.each([
  ['before the timer is due', binary, 3_600_000],
  ['of DART', binary.withParams({ boostingType: 'dart' }), 0],
  ['of a random forest', new RandomForestRegressor({ labelCol: 'tons' }), 0],
])('saves no snapshot %s', async (_, stage, everyMs) => {
  const snapshots = memorySnapshots(everyMs);
  await attempt(stage, snapshots);
  expect(snapshots.files.size).toBe(0);
});
