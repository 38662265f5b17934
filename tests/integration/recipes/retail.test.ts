import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../src/values/package-root.ts';
import { completeMode, retailProject } from '../../support/recipes.ts';
import { describeWith } from '../catalog/needs.ts';

const DATA = resolve(packageRoot(), '../shared/data/adobe-retail');
/** From bench/retail/compare.py. */
const PYSPARK = { mape: 0.05393, rmse: 73_250 };
const WEEK_MS = 7 * 86_400_000;

function cellsOf(text) {
  return text
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(','));
}

/** The errors of a forecast against the next week's sales in the raw file. */
function errorsOf(forecast) {
  const sales = new Map(
    cellsOf(readFileSync(join(DATA, 'retail.csv'), 'utf8')).map(([date, store, , amount]) => {
      const [month, day, year] = date.split('/').map(Number);
      return [`${Date.UTC(2000 + year, month - 1, day)} ${store}`, Number(amount)];
    }),
  );
  const pairs = cellsOf(forecast).map(([date, store, value]) => [
    sales.get(`${Date.parse(date) + WEEK_MS} ${store}`),
    value,
  ]);
  const mean = (loss) => pairs.reduce((sum, [actual, value]) => sum + loss(actual - value, actual), 0) / pairs.length;
  return {
    rows: pairs.length,
    mape: mean((error, actual) => Math.abs(error / actual)),
    rmse: Math.sqrt(mean((error) => error ** 2)),
  };
}

describeWith('../shared/data', existsSync(DATA), "Adobe's retail sample", () => {
  it('goes through all three modes, within 5% of PySpark or better', { timeout: 600_000 }, async () => {
    const project = retailProject();
    const settings = ['--set', 'fp.dataset_id=sales', '--set', `catalog.sales.filepath=${join(DATA, 'retail.csv')}`];
    for (const mode of ['featurePipeline', 'train', 'score']) {
      const { code, stderr } = await project.cairnml(['run', project.dir, '--mode', mode, ...settings]);
      expect(code, stderr).toBe(0);
    }
    const { rows, mape, rmse } = errorsOf(project.read('output/sales_forecast.csv'));
    expect(rows).toBe(45 * 28);
    expect(mape).toBeLessThan(1.05 * PYSPARK.mape);
    expect(rmse).toBeLessThan(1.05 * PYSPARK.rmse);
  });

  it('gives the same features for a week whether or not the file has the weeks after its label', async () => {
    const project = retailProject();
    const featuresOf = async (file) => {
      const params = { fp: { dataset_id: 'sales' }, catalog: { sales: { filepath: join(DATA, file) } } };
      return (await completeMode(project, 'featurePipeline', params)).rows('feature.pipeline.class');
    };
    const [early, all] = [await featuresOf('retail-training.csv'), await featuresOf('retail.csv')];
    expect(early).toHaveLength(5175 - 2 * 45);
    expect(all.slice(0, early.length)).toEqual(early);
    // This file has its dates as text.
    const datesOf = (rows) => rows.map(({ date }) => date);
    expect(datesOf(await featuresOf('DSWRetailSales.parquet'))).toEqual(datesOf(all));
  });
});
