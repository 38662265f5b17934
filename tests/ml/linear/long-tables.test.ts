import { afterEach, expect, it, vi } from 'vitest';
import { LogisticRegression, VectorAssembler } from '../../../src/ml/index.ts';
import { MeanLoss } from '../../../src/ml/linear/kernel/mean-loss.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { distance } from './tables.ts';

afterEach(() => vi.restoreAllMocks());

// With one indicator as the only feature, the best fit gives each group its own share of positive rows.
it.each([
  ['rows in a mixed order', sql`range % 4 = 0`, sql`hash(range) % 10 < if(x, 7, 2)`],
  ['rows sorted by their label', sql`hash(range) % 10 < if(range < 50000, 6, 1)`, sql`range < 50000`],
  ['a rare feature that a sample sees in one class', sql`range % 9001 = 0`, sql`if(x, range < 150000, range % 50 = 1)`],
  ['a rare class', sql`range % 2 = 0`, sql`range % 20011 = 20010`],
])('starts on a sample and ends at the minimum of all rows, for %s', async (_, feature, label) => {
  const rows = Table.fromSql(sql`SELECT ${feature} AS x, ${label} AS label FROM range(200000)`);
  const passes = vi.spyOn(MeanLoss.prototype, 'at');
  const table = new VectorAssembler({ inputCols: ['x'] }).transform(rows);
  const model = await new LogisticRegression({ tol: 1e-10 }).fit(table);
  const groups = await model
    .transform(table)
    .groupBy('x')
    .agg({ share: sql`avg(label::DOUBLE)`, predicted: sql`any_value(probability)` })
    .toRows();
  const logRatios = groups.map(({ share, predicted }) => Math.log(predicted[1] / share));
  expect(passes.mock.calls.some(([, , oneIn]) => oneIn > 1)).toBe(true);
  expect(distance(logRatios, [0, 0])).toBeLessThan(1e-6);
});
