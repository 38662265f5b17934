import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MomentSums } from '../../../src/ml/columns/moments.ts';
import * as ml from '../../../src/ml/index.ts';
import { configureDatabase, databaseSettings } from '../../../src/table/duckdb/database.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { assertClose } from '../../../src/testing/contracts/stage-contract.ts';
import { outputOf, tableOf, valuesOf, xToOut } from '../fitted-output.ts';

const asLists = (values) => values.map((value) => [value]);

describe('VectorAssembler', () => {
  const table = Table.fromRows([
    { a: 0, b: true, kind: 'p' },
    { a: null, b: false, kind: 'q' },
  ]);
  const assemble = (inputCols, params = {}) => new ml.VectorAssembler({ inputCols, outputCol: 'out', ...params });

  it('keeps a null as NaN, or drops its row, or names its column', async () => {
    const output = (handleInvalid) => valuesOf(assemble(['b', 'a'], { handleInvalid }).transform(table));
    expect((await output('keep')).flat()).toEqual([1, 0, 0, Number.NaN]);
    expect(await output('skip')).toEqual([[1, 0]]);
    await expect(output('error')).rejects.toThrow('"a" holds null or NaN');
  });

  it('puts sparse and dense inputs end to end, over several chunks', async () => {
    const rows = Table.fromSql(sql`SELECT range % 3 AS p, range % 2 AS n, range % 5 AS q FROM range(5000)`);
    const hot = (name) =>
      new ml.OneHotEncoder({ inputCol: name, outputCol: name, dropLast: false, handleInvalid: 'error' });
    const { train } = await new ml.Pipeline({ stages: [hot('p'), hot('q'), assemble(['p', 'n', 'q'])] }).fitTransform(
      rows,
    );
    const indicesOf = (row) => [row % 3, ...(row % 2 ? [3] : []), 4 + (row % 5)];
    const expected = Array.from({ length: 5000 }, (_, row) => indicesOf(row));
    expect((await valuesOf(train)).map(({ indices }) => indices)).toEqual(expected);
  });

  it('is sparse if an input is, and knows names and categories', async () => {
    const stages = [
      new ml.StringIndexer({ inputCol: 'kind', outputCol: 'kind' }),
      new ml.OneHotEncoder({ inputCol: 'kind', outputCol: 'hot' }),
      assemble(['a', 'hot', 'kind']),
    ];
    const { train } = await new ml.Pipeline({ stages }).fitTransform(table);
    expect(await valuesOf(train)).toEqual([
      { size: 4, indices: [1], values: [1] },
      { size: 4, indices: [0, 2, 3], values: [Number.NaN, 1, 1] },
    ]);
    expect((await train.schema()).at(-1).meta.vector).toMatchObject({
      names: ['a', 'kind=p', 'kind=q', 'kind'],
      categorical: [3],
    });
  });

  it('tells apart the features that two vectors share', async () => {
    const both = assemble(['a', 'inner']).transform(assemble(['a', 'b'], { outputCol: 'inner' }).transform(table));
    expect((await both.schema()).at(-1).meta.vector.names).toEqual(['a', 'inner.a', 'b']);
  });

  it('takes a list only of a fixed length', async () => {
    const lists = tableOf([[1, 2]]);
    await expect(valuesOf(assemble(['x']).transform(lists))).rejects.toThrow('Cast it to a fixed length');
    expect(await valuesOf(assemble(['x']).transform(lists.withColumn('x', sql`x::DOUBLE[2]`)))).toEqual([[1, 2]]);
  });
});

describe('scalers', () => {
  const standard = new ml.StandardScaler({ ...xToOut, withMean: true });

  it.each([[[1e-300, 2e-300, 3e-300]], [[1e300, 2e300, 3e300]], [[1e15 + 1, 1e15 + 2, 1e15 + 3]]])(
    'standardise %j',
    async (values) => {
      assertClose(await outputOf(standard, asLists(values)), [[-1], [0], [1]], 1e-12);
    },
  );

  it('see no spread in a constant that binary cannot hold', async () => {
    const constant = asLists(Array(10).fill(0.1));
    expect(await outputOf(standard, constant, [[7]])).toEqual([[0]]);
    expect(await outputOf(new ml.MinMaxScaler(xToOut), constant, [[7]])).toEqual([[0.5]]);
  });

  it('leave missing values out of the fit, and missing in the output', async () => {
    expect((await outputOf(standard, asLists([1, null, 3, Number.NaN, 5]))).flat()).toEqual([
      -1,
      Number.NaN,
      0,
      Number.NaN,
      1,
    ]);
  });

  it('refuse a list of another length', async () => {
    await expect(outputOf(standard, [[1], [2]], [[1, 2]])).rejects.toThrow('must have 1 numbers, but one has 2');
  });

  it('keep hashed features sparse, and refuse to centre them', async () => {
    const hashed = new ml.HashingTF({ inputCol: 'x', outputCol: 'x' }).transform(tableOf([['a'], [], []]));
    await expect(standard.fit(hashed)).rejects.toThrow('would make them all dense');
    const { train } = await standard.withParams({ withMean: false }).fitTransform(hashed);
    assertClose(
      (await valuesOf(train)).map(({ values }) => values),
      [[Math.sqrt(3)], [], []],
      1e-12,
    );
  });

  it('learn the same bits on any number of threads', async () => {
    const { threads } = databaseSettings();
    const parts = [0, 1, 2].map((part) => sql`SELECT sin(i + ${part}) * 1e6 AS a FROM range(50000) r(i)`);
    const table = new ml.VectorAssembler({ inputCols: ['a'], outputCol: 'x' }).transform(
      Table.fromSql(sql.join(parts, sql` UNION ALL `)),
    );
    const states = [];
    for (const count of [1, 3, threads]) {
      await configureDatabase({ threads: count });
      states.push((await standard.fit(table)).state);
    }
    expect(states[1]).toEqual(states[0]);
  });

  it('agree with exact arithmetic on the mean and deviation', () => {
    const property = (values, offset) => {
      const sums = new MomentSums();
      for (const value of values) sums.add(value + offset);
      const count = values.length;
      const [total, squares] = [1n, 2n].map((power) => values.reduce((sum, value) => sum + BigInt(value) ** power, 0n));
      const std = Math.sqrt(Number(BigInt(count) * squares - total * total) / (count * (count - 1)));
      assertClose(sums.finish('x'), { ...sums.finish('x'), mean: Number(total) / count + offset, std }, 1e-9);
    };
    const values = fc.array(fc.integer({ min: -1e6, max: 1e6 }), { minLength: 2 });
    fc.assert(fc.property(values, fc.constantFrom(0, 1e14), property), { seed: 5 });
  });
});

describe('Normalizer', () => {
  it.each([
    [2, [3e200, -4e200], [0.6, -0.8]],
    [1, [1, 3], [0.25, 0.75]],
    [Infinity, [2, -8], [0.25, -1]],
    [2, [0, 0], [0, 0]],
  ])('with p = %s turns %j into %j', async (p, input, expected) => {
    assertClose(await outputOf(new ml.Normalizer({ ...xToOut, p }), [input]), [expected], 1e-12);
  });
});

describe('PCA', () => {
  const line = [1, 2, 3].map((step) => [-3 * step, 4 * step]);

  it('finds the direction of a line, with its largest entry positive', async () => {
    const model = await new ml.PCA({ ...xToOut, k: 1 }).fit(tableOf(line));
    assertClose([model.pc, model.explainedVariance], [[[-0.6], [0.8]], [1]], 1e-12);
  });

  it('refuses more components than features, and missing values', async () => {
    await expect(outputOf(new ml.PCA({ ...xToOut, k: 3 }), line)).rejects.toThrow('only 2 features');
    await expect(outputOf(new ml.PCA({ ...xToOut, k: 1 }), [...line, [1, null]])).rejects.toThrow('"x[1]" holds null');
  });
});

it('sums the moments of a whole column as it does value by value', () => {
  const value = fc.oneof(fc.double({ noDefaultInfinity: true }), fc.integer({ min: -3, max: 3 }));
  const property = fc.property(fc.array(value), (values) => {
    const [atOnce, inTurn] = [new MomentSums(), new MomentSums()];
    atOnce.addAll(Float64Array.from(values));
    for (const one of values) inTurn.add(one);
    expect(atOnce.finish('x')).toEqual(inTurn.finish('x'));
  });
  fc.assert(property, { seed: 6, numRuns: 200 });
});
