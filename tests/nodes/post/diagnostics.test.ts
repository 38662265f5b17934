import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { classCurves, diagnoseClasses } from '../../../src/nodes/post/diagnostics/classes.ts';
import { diagnoseResiduals } from '../../../src/nodes/post/diagnostics/residuals.ts';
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
