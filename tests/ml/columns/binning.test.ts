import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { Bucketizer, QuantileDiscretizer } from '../../../src/ml/index.ts';
import { outputOf, tableOf, xToOut } from '../fitted-output.ts';

describe('Bucketizer', () => {
  const bucketizer = new Bucketizer({ ...xToOut, splits: [0, 1, 2, 3] });

  it('puts an edge in the bucket above it, but the last edge in the last', async () => {
    expect(await outputOf(bucketizer, [-0, 0.9, 1, 2, 3])).toEqual([0, 0, 1, 2, 2]);
  });

  it.each([
    ['allow', [0, null, null]],
    ['keep', [0, 3, 3]],
    ['skip', [0]],
  ])('under %s gives %j for a number, NaN and null', async (handleInvalid, expected) => {
    expect(await outputOf(bucketizer.withParams({ handleInvalid }), [0, Number.NaN, null])).toEqual(expected);
  });

  it('refuses a value outside the splits, and splits that do not rise', async () => {
    await expect(outputOf(bucketizer, [3.5])).rejects.toThrow('"x" holds 3.5, outside the splits');
    expect(() => bucketizer.withParams({ splits: [0, 1, 1] })).toThrow('splits must be a rising list');
  });
});

describe('QuantileDiscretizer', () => {
  it('makes fewer buckets where values repeat, with every zero in one', async () => {
    const values = [0, -0, 0, 0, 0, 0, 3, 8];
    const discretizer = new QuantileDiscretizer({ ...xToOut, numBuckets: 4 });
    const { result: model, warnings } = await collectWarnings(() => discretizer.fit(tableOf(values)));
    const buckets = await outputOf(model, values);
    expect(model.params.splits).toEqual([-Infinity, 0, Infinity]);
    expect(new Set(buckets.slice(0, 6)).size).toBe(1);
    expect(warnings.map(({ code }) => code)).toEqual(['fewerBuckets']);
  });

  it('gives each column its own number of buckets', async () => {
    const table = tableOf([1, 2, 3, 4, 5, 6]).withColumn('y', 5);
    const params = { inputCols: ['y', 'x'], outputCols: ['y', 'x'], numBucketsArray: [2, 3] };
    const { splitsArray } = (await new QuantileDiscretizer(params).fit(table)).params;
    expect(splitsArray.map((splits) => splits.slice(1, -1))).toEqual([[5], [2, 4]]);
  });
});
