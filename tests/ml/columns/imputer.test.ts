import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { Imputer } from '../../../src/ml/index.ts';
import { Table } from '../../../src/table/table.ts';
import { outputOf, xToOut } from '../fitted-output.ts';

describe('Imputer', () => {
  it.each(['mean', 'median', 'mode'])('keeps and names a column that has no %s', async (strategy) => {
    const imputer = new Imputer({ inputCols: ['a', 'b'], outputCols: ['a', 'b'], strategy });
    const train = Table.fromRows([2, 4].map((a) => ({ a, b: null })));
    const { result: model, warnings } = await collectWarnings(() => imputer.fit(train));
    const rows = await model.transform(Table.fromRows([{ a: null, b: 9 }])).toRows();
    expect(rows).toEqual([{ a: strategy === 'mean' ? 3 : 2, b: 9 }]);
    expect(warnings).toEqual([{ code: 'emptyColumn', message: expect.stringContaining('no value in "b".') }]);
  });

  it('fills NaN and the missing value, and does not round the mean of integers', async () => {
    const imputer = new Imputer({ ...xToOut, missingValue: -1 });
    expect(await outputOf(imputer, [1, 2, -1], [-1, Number.NaN, null])).toEqual([1.5, 1.5, 1.5]);
  });

  it('fills texts with the least of the most frequent', async () => {
    const imputer = new Imputer({ ...xToOut, strategy: 'mode' });
    expect(await outputOf(imputer, ['b', 'a', null, null], [null, 'z'])).toEqual(['a', 'z']);
  });

  it('refuses to take the mean of an infinite value', async () => {
    await expect(outputOf(new Imputer(xToOut), [1, Infinity])).rejects.toThrow('"x" holds an infinite value');
  });
});
