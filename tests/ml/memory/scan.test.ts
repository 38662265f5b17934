import { DuckDBConnection } from '@duckdb/node-api';
import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { countCategories } from '../../../src/ml/columns/category-counts.ts';
import { quantilesOf } from '../../../src/ml/columns/feature-statistics.ts';
import { featureColumns } from '../../../src/ml/core/features.ts';
import * as ml from '../../../src/ml/index.ts';
import { narrowed } from '../../../src/ml/memory/narrowed.ts';
import { featuresOf, numbersOf, textsOf } from '../../../src/ml/memory/readers.ts';
import { countRows, readColumns, scanColumns, subset } from '../../../src/ml/memory/scan.ts';
import { requireColumn } from '../../../src/table/schema.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { assembler, runModel } from '../../support/model-run.ts';
import { stored } from '../../support/stored-table.ts';

afterEach(() => vi.restoreAllMocks());

const TEXTS = ['', 'a', '\uFEFFa', 'twelve bytes', 'thirteen byte', 'thirteen bytE', 'ünïcödé 🙂 beyond', null];

function rowsOf(count) {
  return Table.fromSql(sql`
    SELECT i, CASE i % 7 WHEN 0 THEN NULL WHEN 1 THEN 'NaN'::DOUBLE WHEN 2 THEN -1 ELSE sin(i) END AS x, (i % 5)::INTEGER AS n,
      i % 3 = 0 AS flag, (${TEXTS}::VARCHAR[])[i * i % 11 + 1] AS text, (sin(i) + i % 5 > 2)::INTEGER AS label
    FROM range(${count}) t(i)`);
}

const stages = fc.record({
  strategy: fc.constantFrom('mean', 'median', 'mode'),
  missingValue: fc.constantFrom(Number.NaN, -1),
  indexer: fc.constantFrom('allow', 'keep', 'skip'),
  hot: fc.constantFrom(undefined, 'allow', 'keep'),
  dropLast: fc.boolean(),
  withMean: fc.boolean(),
});

function pipelineOf({ strategy, missingValue, indexer, hot, dropLast, withMean }) {
  const encoders = hot
    ? [new ml.OneHotEncoder({ inputCols: ['text', 'n'], outputCols: ['text', 'n'], handleInvalid: hot, dropLast })]
    : [];
  return new ml.Pipeline({
    stages: [
      new ml.Imputer({ inputCol: 'x', outputCol: 'x', strategy, missingValue }),
      new ml.StringIndexer({ inputCol: 'text', outputCol: 'text', handleInvalid: indexer }),
      ...encoders,
      assembler(['x', 'text', 'flag', 'n']),
      new ml.StandardScaler({ inputCol: 'features', outputCol: 'features', withMean }),
      new ml.LightGBMClassifier({ numIterations: 3, minDataInLeaf: 2 }),
    ],
  });
}

function asDense(vector) {
  if (Array.isArray(vector)) return vector;
  return Array.from({ length: vector.size }, (_, at) => vector.values[vector.indices.indexOf(at)] ?? 0);
}

it('gives in memory the features and the scores that the stages give in SQL, one after another', async () => {
  const [seen, short] = [await stored(rowsOf(40).filter(sql`n < 4 AND i % 11 > 2`)), await stored(rowsOf(2100))];
  const tables = [short, subset(short, sql`x > 0`), rowsOf(50)];
  await fc.assert(
    fc.asyncProperty(stages, fc.constantFrom(...tables), async (options, table) => {
      const scored = (await pipelineOf(options).fit(seen)).transform(table);
      const expected = await scored.select('i', 'features', 'probability').toRows();
      const features = requireColumn(await scored.schema(), 'features');
      const found = [];
      for await (const [matrix] of scanColumns(scored, [featuresOf(features, features.meta.vector.size)])) {
        const columns = featureColumns(matrix);
        for (let row = 0; row < matrix.rowCount; row++) found.push(columns.map((values) => values[row]));
      }
      expect(found.join(';')).toBe(expected.map((row) => asDense(row.features)).join(';'));
      const scores = await (await narrowed(scored, ['i', 'probability'])).select('i', 'probability').toRows();
      expect(JSON.stringify(scores)).toBe(JSON.stringify(expected.map(({ i, probability }) => ({ i, probability }))));
      expect(await countRows(scored)).toBe(expected.length);
    }),
    { seed: 20, numRuns: 15 },
  );
});

it('counts categories alike in memory and in SQL, and skips a column that has too many', async () => {
  const expected = new Map();
  for (let i = 0; i < 5000; i++) {
    const text = TEXTS[(i * i) % 11] ?? null;
    expected.set(text, (expected.get(text) ?? 0) + 1);
  }
  for (const table of [rowsOf(5000), await stored(rowsOf(5000))]) {
    const schema = await table.schema();
    const readers = ['text', 'i'].map((name) => textsOf(requireColumn(schema, name)));
    expect(await countCategories(table, readers, 100)).toEqual([expected, new Map()]);
  }
});

it('reads texts of every length, with their byte-order marks', async () => {
  const table = Table.fromSql(sql`SELECT (${TEXTS}::VARCHAR[])[i % 8 + 1] AS text FROM range(3000) t(i)`);
  const [texts] = await readColumns(table, [textsOf((await table.schema())[0])]);
  expect(texts).toEqual(Array.from({ length: 3000 }, (_, row) => TEXTS[row % 8]));
});

it('reads a short table once for all of its folds, and hands out copies', async () => {
  const table = await stored(rowsOf(30));
  const reader = numbersOf(requireColumn(await table.schema(), 'i'));
  (await readColumns(subset(table, sql`n = 0`), [reader]))[0].fill(-1);
  const queries = vi.spyOn(DuckDBConnection.prototype, 'stream');
  expect([...(await readColumns(subset(table, sql`n = 0`), [reader]))[0]]).toEqual([0, 5, 10, 15, 20, 25]);
  expect(queries).toHaveBeenCalledTimes(0);
  expect([...(await readColumns(subset(table, sql`n = 1`), [reader]))[0]]).toEqual([1, 6, 11, 16, 21, 26]);
  expect(queries).toHaveBeenCalledTimes(1);
});

it("finds DuckDB's quantiles", async () => {
  const numbers = fc.array(fc.integer({ min: -30, max: 30 }), { minLength: 1, maxLength: 300, size: 'max' });
  const shares = fc.array(fc.integer({ min: 0, max: 100 }), { minLength: 1, maxLength: 10 });
  await fc.assert(
    fc.asyncProperty(numbers, shares, async (values, percents) => {
      const probabilities = percents.map((percent) => percent / 100);
      const [{ expected }] = await Table.fromSql(sql`
        SELECT quantile_disc(x, ${probabilities}::DOUBLE[]) AS expected FROM unnest(${values}::DOUBLE[]) t(x)`).toRows();
      expect(quantilesOf({ stored: Float64Array.from(values), zeros: 0 }, probabilities)).toEqual(expected);
      const sparse = Float64Array.from(values.filter((value) => value !== 0));
      expect(quantilesOf({ stored: sparse, zeros: values.length - sparse.length }, probabilities)).toEqual(expected);
    }),
    { seed: 20, numRuns: 60 },
  );
});

it('sends as many queries for 60 inputs as for 6', async () => {
  async function queriesFor(count) {
    const names = Array.from({ length: count }, (_, at) => `c${at}`);
    const texts = names.filter((_, at) => at % 2 === 0);
    const rows = Array.from({ length: 80 }, (_, id) => ({
      ...Object.fromEntries(names.map((name, at) => [name, at % 2 ? Math.sin(id * at) : `k${(id * 7 + at) % 3}`])),
      id,
      y: (id >> 2) % 2,
    }));
    const queries = vi.spyOn(DuckDBConnection.prototype, 'stream').mockClear();
    await runModel(rows, () => [
      new ml.Imputer({ inputCols: names, outputCols: names, strategy: 'mode' }),
      new ml.StringIndexer({ inputCols: texts, outputCols: texts }),
      assembler(names),
      new ml.LogisticRegression({ labelCol: 'y', regParam: 1 }),
    ]);
    return queries.mock.calls.length;
  }
  expect(await queriesFor(60)).toBe(await queriesFor(6));
});

it("learns the buckets of a label that a Bucketizer encodes, which are not the label's values", async () => {
  const rows = Array.from({ length: 80 }, (_, id) => ({ id, x: id, z: id % 3, y: id + 0.5 }));
  const build = () => new ml.Bucketizer({ inputCol: 'y', outputCol: 'label', splits: [0, 42, 100] });
  const run = await runModel(rows, () => [assembler(), new ml.LogisticRegression({ regParam: 0.001 })], {
    label: { encode: { name: 'buckets', build } },
  });
  const predicted = await run.rows('predictions_test');
  expect(predicted.map((row) => row.predictedLabel)).toEqual(
    predicted.map(({ id }) => (id < 42 ? '[0, 42)' : '[42, 100]')),
  );
});
