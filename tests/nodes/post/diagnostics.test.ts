import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readMetricRows } from '../../../src/ml/metrics/compute-metrics.ts';
import { bootstrap } from '../../../src/nodes/post/diagnostics/bootstrap.ts';
import { classCurves, diagnoseClasses } from '../../../src/nodes/post/diagnostics/classes.ts';
import { diagnoseResiduals } from '../../../src/nodes/post/diagnostics/residuals.ts';
import { changeInterval, metricInterval } from '../../../src/report/intervals.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const COLUMNS = { labelCol: 'label', predictionCol: 'prediction' };

describe('class curves', () => {
  it('count exactly the rows at or above each threshold', async () => {
    const row = fc.record({ hit: fc.boolean(), chance: fc.double({ min: 0, max: 1, noNaN: true }) });
    const property = fc.asyncProperty(fc.array(row, { maxLength: 400, size: 'max' }), async (drawn) => {
      const rows = [...drawn, { hit: true, chance: 0.5 }, { hit: false, chance: 0.5 }];
      const { points, calibration } = await classCurves(Table.fromRows(rows), sql`hit`, sql`chance`);
      for (const [threshold, hits, misses] of points) {
        const above = rows.filter(({ chance }) => chance >= threshold);
        expect([hits, hits + misses]).toEqual([above.filter(({ hit }) => hit).length, above.length]);
      }
      expect(sum(points.at(-1).slice(1))).toBe(rows.length);
      expect(sum(calibration.map(([mean, , count]) => mean * count))).toBeCloseTo(
        sum(rows.map((row) => row.chance)),
        5,
      );
    });
    await fc.assert(property, { seed: 8, numRuns: 15 });
  });

  it('stay small and sharp on many rows with a narrow range of scores', async () => {
    const rows = Table.fromSql(sql`SELECT i % 4 = 0 AS hit, 0.25 + i / 1e9 AS chance FROM range(100000) t(i)`);
    const { points, calibration } = await classCurves(rows, sql`hit`, sql`chance`);
    expect(points.length).toBeGreaterThan(150);
    expect(points.length).toBeLessThanOrEqual(201);
    expect(calibration.map(([, share]) => share)).toEqual(Array(10).fill(expect.closeTo(0.25, 3)));
  });

  it('are absent where all rows are of one class', async () => {
    expect(await classCurves(Table.fromRows([{ chance: 0.3 }]), sql`true`, sql`chance`)).toBeUndefined();
  });
});

it('puts the rarest of many classes together in the confusion matrix', async () => {
  // Class n has n + 1 rows.
  const rows = Table.fromSql(sql`SELECT n AS label, n AS prediction FROM range(20) a(n), range(20) b(m) WHERE m <= n`);
  const { names, confusion } = await diagnoseClasses(rows, { ...COLUMNS, task: 'classification', metrics: [] });
  expect(names).toEqual(['9', '10', '11', '12', '13', '14', '15', '16', '17', '18', '19', '9 others']);
  expect(confusion.map((row, index) => row[index])).toEqual([10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 45]);
});

it('counts every residual, and lets no outlier squeeze the bins', async () => {
  const rows = Table.fromSql(sql`SELECT if(i = 7, 1e12, i % 101) AS label, 0 AS prediction FROM range(1000) t(i)`);
  const { histogram } = await diagnoseResiduals(rows, { ...COLUMNS, task: 'regression' });
  expect([histogram.start, histogram.width, sum(histogram.counts)]).toEqual([0, 100 / 40, 1000]);
});

describe('bootstrap intervals', () => {
  /** Every `rare`th row is positive. The prediction is wrong where `isWrong` says. */
  async function resampled(count, rare, isWrong) {
    const rows = Table.fromSql(sql`
      SELECT i, (i % ${rare} = 0)::INTEGER AS label, if(${isWrong}, 1 - label, label) AS prediction FROM range(${count}) t(i)`);
    const read = await readMetricRows(rows, ['accuracy', 'recall'], { task: 'classification' });
    return bootstrap(read, rows, ['i', 'label']);
  }
  const errorOf = ([low, high]) => (high - low) / 2 / 1.96;
  const expectNear = (interval, variance) =>
    expect(Math.abs(errorOf(interval) / Math.sqrt(variance) - 1)).toBeLessThan(0.2);

  it.each([2000, 200_000])('have the binomial standard errors on %i rows, for a rare class too', async (count) => {
    const own = await resampled(count, count / 200 + 1, sql`i % 4 = 0`);
    expect(own.sampleSize === undefined).toBe(count === 2000);
    const positives = Math.ceil(count / (count / 200 + 1));
    expectNear(metricInterval(0.75, 'accuracy', own), (0.75 * 0.25) / count);
    expectNear(metricInterval(0.75, 'recall', own), (0.75 * 0.25) / positives);
  });

  it("have McNemar's standard error on the same rows, and the sum of both variances on others", async () => {
    const own = await resampled(3000, 3, sql`i % 4 = 0`);
    const same = await resampled(3000, 3, sql`i % 4 = 0 OR i % 100 = 1`);
    expectNear(changeInterval(0.01, 'accuracy', own, same), (0.01 * 0.99) / 3000);
    const other = await resampled(3000, 5, sql`i % 4 = 0`);
    expectNear(changeInterval(0, 'accuracy', own, other), (2 * 0.75 * 0.25) / 3000);
  });
});
