import { describe, expect, it } from 'vitest';
import { Pipeline, TargetEncoder } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { tableOf, valuesOf, warningsOf, xToOut } from '../fitted-output.ts';

const encoder = new TargetEncoder(xToOut);
const labelled = (categories, labels) => Table.fromRows(categories.map((x, row) => ({ x, label: labels[row] })));
const correlation = async (table) => (await valuesOf(table.select({ out: sql`corr(out, label)` })))[0];

describe('TargetEncoder', () => {
  it('smooths towards the overall mean, which unseen categories get, and takes null for a category', async () => {
    const model = await encoder.withParams({ smoothing: 2 }).fit(labelled(['a', 'a', 'b', null], [1, 1, 0, 0]));
    const test = tableOf(['a', 'b', null, 'new']);
    expect(await valuesOf(model.transform(test))).toEqual([3 / 4, 1 / 3, 1 / 3, 1 / 2]);
    expect(await warningsOf(() => model.audit(test))).toEqual([expect.stringContaining('1 of 4 rows, such as "new"')]);
    await expect(model.withParams({ handleInvalid: 'error' }).transform(test).toRows()).rejects.toThrow('"new"');
  });

  it("keeps a training row's own label out of its encoding, but uses all rows for validation", async () => {
    const noise = Table.fromSql(
      sql`SELECT i AS id, i // 2 AS x, (md5_number_lower(i::VARCHAR) % 2)::INTEGER AS label FROM range(3000) r(i)`,
    );
    const { train, validation } = await new Pipeline({ stages: [encoder] }).fitTransform(noise, { validation: noise });
    // Half of each encoding is the row's own label, which gives 1/√2. Chance alone gives about 1/√3000.
    expect(await correlation(validation)).toBeCloseTo(Math.SQRT1_2, 1);
    expect(Math.abs(await correlation(train))).toBeLessThan(0.08);
  });

  it('spreads equal rows over the folds, and keeps their order', async () => {
    const rows = Array.from({ length: 100 }, (_, row) => ({
      x: row % 2 ? 'a' : 'b',
      label: Number(row % 2 ? row < 80 : row < 20),
    }));
    const { train } = await encoder.fitTransform(Table.fromRows(rows));
    expect(await train.toRows()).toEqual(rows.map((row) => ({ ...row, out: row.x === 'a' ? 0.8 : 0.2 })));
  });

  it('gives each row the same encoding in any order, and another for another seed', async () => {
    const table = Table.fromSql(sql`SELECT i AS id, i % 3 AS x, i % 7 < 3 AS label FROM range(60) r(i)`);
    const encode = async (stage, rows) => valuesOf((await stage.fitTransform(rows)).train.orderBy('id'));
    const expected = await encode(encoder, table);
    expect(await encode(encoder, table.orderBy(sql`id DESC`))).toEqual(expected);
    expect(await encode(encoder.withParams({ seed: 1 }), table)).not.toEqual(expected);
  });

  it('refuses labels that are missing, or not binary unless told', async () => {
    await expect(encoder.fit(labelled(['a'], [2]))).rejects.toThrow('set targetType to "continuous"');
    await expect(encoder.fit(labelled(['a'], [null]))).rejects.toThrow('the label "label" is null');
  });
});
