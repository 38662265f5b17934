import { afterEach, expect, it, vi } from 'vitest';
import { LightGBMRegressor, LinearRegression, VectorAssembler } from '../../../src/ml/index.ts';
import { Dataset } from '../../../src/ml/trees/lightgbm/dataset.ts';
import { configureDatabase } from '../../../src/table/duckdb/database.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { memorySnapshots } from '../../support/memory-snapshots.ts';

const inputCols = ['a', 'b', 'kind', 'rare', 'zero'];

function rows(count) {
  const table = Table.fromSql(sql`
    SELECT sin(i) AS a, nullif(i * 7919 % 1000, 5) AS b, i % 7 AS kind, (i % 50 = 0)::INTEGER * cos(i) AS rare, 0 AS zero,
      a + kind % 3 + rare + coalesce(b, 0) / 500 AS label, 1 + i % 3 AS weight, i % 2 = 0 AS held
    FROM range(${count}) t(i)`);
  return new VectorAssembler({ inputCols, outputCol: 'features' }).transform(table);
}

afterEach(() => configureDatabase({ memory: undefined }));

it('gives the same booster from batches as from a whole matrix, even across a crash', async () => {
  const stage = new LightGBMRegressor({
    numIterations: 3,
    categoricalSlotNames: ['kind'],
    weightCol: 'weight',
    validationIndicatorCol: 'held',
    nativeParams: { bin_construct_sample_cnt: 5000 },
  });
  const pushes = vi.spyOn(Dataset.prototype, 'push');
  const whole = await stage.fit(rows(300_000));
  expect(pushes).not.toHaveBeenCalled();
  await configureDatabase({ memory: '20MB' });
  const snapshots = memorySnapshots();
  const crash = ({ done }) => expect(done).toBeLessThan(2);
  await expect(stage.fitTransform(rows(300_000), { snapshots, onProgress: crash })).rejects.toThrow('less than 2');
  expect(snapshots.files.size).toBe(1);
  const { model: batched } = await stage.fitTransform(rows(300_000), { snapshots });
  expect(pushes.mock.calls.reduce((sum, [{ rowCount }]) => sum + rowCount, 0)).toBe(2 * 300_000);
  expect(batched.booster).toBe(whole.booster);
});

it.each([
  ['trees', new LightGBMRegressor(), '58 MB'],
  ['a linear model', new LinearRegression(), '56 MB'],
])('says first when there is no room for %s', async (_, stage, estimate) => {
  await configureDatabase({ memory: '20MB' });
  await expect(stage.fit(rows(1_000_000))).rejects.toThrow(
    `1,000,000 rows of 5 features needs about ${estimate}, but has 20 MB. Train on a sample`,
  );
});
