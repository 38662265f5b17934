import { expect, it } from 'vitest';
import { encodeModel, LinearRegression, LogisticRegression } from '../../../src/ml/index.ts';
import { carTable } from './tables.ts';

function snapshotsIn(saved, everyMs = 0) {
  return { everyMs, load: async (name) => saved.get(name), save: async (name, bytes) => void saved.set(name, bytes) };
}

const stopAtThree = ({ done }) => {
  if (done === 3) throw new Error('stopped');
};

it.each([
  ['Newton steps', new LogisticRegression({ labelCol: 'origin' })],
  ['L-BFGS', new LogisticRegression({ labelCol: 'thrifty', solver: 'l-bfgs' })],
  ['OWL-QN', new LinearRegression({ labelCol: 'mpg', solver: 'l-bfgs', regParam: 0.1, elasticNetParam: 0.5 })],
])('resumes %s where it stopped, and ends with the model of an unbroken fit', async (_, estimator) => {
  const snapshots = snapshotsIn(new Map());
  await expect(estimator.fitTransform(carTable, { snapshots, onProgress: stopAtThree })).rejects.toThrow('stopped');
  const reported = [];
  const { model } = await estimator.fitTransform(carTable, {
    snapshots,
    onProgress: ({ done }) => reported.push(done),
  });
  expect(reported[0]).toBe(4);
  expect(encodeModel(model)).toEqual(encodeModel(await estimator.fit(carTable)));
});

it('starts afresh from a damaged snapshot, and saves none before its time', async () => {
  const estimator = new LogisticRegression({ labelCol: 'origin' });
  const saved = new Map([['newton', Uint8Array.of(1, 2, 3)]]);
  const { model } = await estimator.fitTransform(carTable, { snapshots: snapshotsIn(saved, Number.POSITIVE_INFINITY) });
  expect(encodeModel(model)).toEqual(encodeModel(await estimator.fit(carTable)));
  expect(saved.get('newton')).toHaveLength(3);
});
