import { expect, it } from 'vitest';
import { encodeModel, LinearRegression, LogisticRegression } from '../../../src/ml/index.ts';
import { memorySnapshots } from '../../support/memory-snapshots.ts';
import { carTable } from './tables.ts';

const stopAtThree = ({ done }) => {
  if (done === 3) throw new Error('stopped');
};

it.each([
  ['Newton steps', new LogisticRegression({ labelCol: 'origin' })],
  ['L-BFGS', new LogisticRegression({ labelCol: 'thrifty', solver: 'l-bfgs' })],
  ['OWL-QN', new LinearRegression({ labelCol: 'mpg', solver: 'l-bfgs', regParam: 0.1, elasticNetParam: 0.5 })],
])('resumes %s where it stopped, and ends with the model of an unbroken fit', async (_, estimator) => {
  const snapshots = memorySnapshots();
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
  const snapshots = memorySnapshots(Number.POSITIVE_INFINITY);
  snapshots.files.set('newton', Uint8Array.of(1, 2, 3));
  const { model } = await estimator.fitTransform(carTable, { snapshots });
  expect(encodeModel(model)).toEqual(encodeModel(await estimator.fit(carTable)));
  expect(snapshots.files.get('newton')).toHaveLength(3);
});
