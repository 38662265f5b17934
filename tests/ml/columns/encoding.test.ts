import { describe, expect, it } from 'vitest';
import { IndexToString, OneHotEncoder, Pipeline, StringIndexer } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { outputOf, tableOf, valuesOf, warningsOf, xToOut } from '../fitted-output.ts';

const indexer = new StringIndexer(xToOut);
const inPlace = { inputCol: 'out', outputCol: 'out' };

describe('StringIndexer', () => {
  it('breaks frequency ties by code unit, in any row order and locale', async () => {
    for (const values of ['qpqp', 'pqpq']) expect((await indexer.fit(tableOf([...values]))).labels).toEqual(['p', 'q']);
    expect((await indexer.fit(tableOf([...'äazZ']))).labels).toEqual([...'Zazä']);
  });

  it.each([
    ['allow', [0, 1, null]],
    ['keep', [0, 1, 1]],
    ['skip', [0]],
  ])('under %s gives %j for a known, an unseen and a null value', async (handleInvalid, expected) => {
    expect(await outputOf(indexer.withParams({ handleInvalid }), ['a', null], ['a', 'b', null])).toEqual(expected);
  });

  it('shows the unseen value when told to fail', async () => {
    const output = outputOf(indexer.withParams({ handleInvalid: 'error' }), ['a'], ['a', 'emu']);
    await expect(output).rejects.toThrow('"x" holds "emu", which has no index');
  });

  it('takes 1 and 1.0 for one category, and 0 and -0', async () => {
    expect(await outputOf(indexer, [1, 1, 2], [1, 1.5, 2, Number.NaN])).toEqual([0, 2, 1, null]);
    expect(await outputOf(indexer, [0, -0, 1.5, 2], [2, 0, 1])).toEqual([2, 0, 3]);
  });

  it.each([
    [[true, false, null]],
    [[2n ** 53n + 1n, 2n ** 53n, 7]],
    [['007', '07', "it's", '', '東京:1', 'a\0b', '__proto__']],
    [[new Date('2024-02-29T10:00:00Z')]],
  ])('gives back the original values (%#)', async (values) => {
    const model = await indexer.fit(tableOf(values));
    const decoded = model.transform(tableOf(values)).withColumn('out', model.decode(sql`out`));
    expect(await valuesOf(decoded)).toEqual(values);
  });

  it('handles 100,000 categories', async () => {
    const table = Table.fromSql(sql`SELECT printf('c%06d', i) AS x FROM range(100000) r(i)`);
    const model = await indexer.fit(table);
    const indexed = model.transform(tableOf(['c099999', 'new', null]));
    expect(await valuesOf(indexed)).toEqual([99_999, 100_000, null]);
    expect(await valuesOf(new IndexToString(inPlace).transform(indexed))).toEqual(['c099999', null, null]);
  });
});

describe('IndexToString', () => {
  it('needs labels, and indices within them', async () => {
    await expect(outputOf(new IndexToString(xToOut), [0])).rejects.toThrow('"x" carries no labels');
    for (const index of [-1, 0.5, 1]) {
      await expect(outputOf(new IndexToString({ ...xToOut, labels: ['a'] }), [index])).rejects.toThrow('no index into');
    }
  });
});

describe('OneHotEncoder', () => {
  it('gives an unseen category the same width and a pattern of its own, and counts it', async () => {
    const model = await new Pipeline({ stages: [indexer, new OneHotEncoder(inPlace)] }).fit(
      tableOf(['cat', 'dog', 'dog']),
    );
    const test = tableOf(['cat', 'emu', 'dog']);
    expect(await valuesOf(model.transform(test))).toEqual([
      { size: 2, indices: [1], values: [1] },
      { size: 2, indices: [], values: [] },
      { size: 2, indices: [0], values: [1] },
    ]);
    expect(await warningsOf(() => model.audit(test))).toEqual([
      expect.stringContaining('in 1 of 3 rows, such as "emu"'),
    ]);
    expect(await warningsOf(() => model.audit(tableOf(['cat', null])))).toEqual([]);
  });

  it('counts and may refuse plain indices that it never saw', async () => {
    const model = await new OneHotEncoder(xToOut).fit(tableOf([0, 1]));
    expect(await warningsOf(() => model.audit(tableOf([1, 5])))).toEqual([expect.stringContaining('1 of 2 rows')]);
    await expect(outputOf(model.withParams({ handleInvalid: 'error' }), [5])).rejects.toThrow('"x" holds 5.0');
  });

  it('refuses to fit on what is no index', async () => {
    await expect(outputOf(new OneHotEncoder(xToOut), [0, 1.5])).rejects.toThrow('but holds 1.5');
  });

  it("refuses another indexer's indices", async () => {
    const indexed = async (values) => (await indexer.fit(tableOf(values))).transform(tableOf(values));
    const model = await new OneHotEncoder(inPlace).fit(await indexed([...'aab']));
    await expect(model.transform(await indexed([...'abb'])).toRows()).rejects.toThrow('stand for other categories');
  });
});
