import { join } from 'node:path';
import { RegressionEvaluator } from '../../src/ml/metrics/evaluators.ts';
import { LightGBMRegressor } from '../../src/ml/trees/lightgbm-estimators.ts';
import { configureDatabase } from '../../src/table/duckdb/database.ts';
import { rowHash } from '../../src/table/row-hash.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { packageRoot } from '../../src/values/package-root.ts';
import type { Problem } from './searchers.ts';

const NUMBERS = [
  'US Gross',
  'Worldwide Gross',
  'US DVD Sales',
  'Production Budget',
  'Running Time min',
  'Rotten Tomatoes Rating',
  'IMDB Votes',
];
const CATEGORIES = ['MPAA Rating', 'Major Genre', 'Creative Type', 'Source'];

/** The hold-out RMSE of 50 LightGBM trees that predict a film's IMDB rating, over 7 params. */
export async function movieRatings(): Promise<Problem> {
  await configureDatabase({ threads: 1 });
  const path = join(packageRoot(), 'node_modules/vega-datasets/data/movies.json');
  const features = [
    ...NUMBERS.map(sql.id),
    ...CATEGORIES.map((name) => sql`dense_rank() OVER (ORDER BY ${sql.id(name)})`),
    sql`right("Release Date", 4)::INTEGER`,
  ];
  const movies = Table.fromSql(sql`
    SELECT [${sql.join(features)}]::DOUBLE[] AS features, "IMDB Rating" AS label, ${rowHash(['Title'], 0)} AS draw
    FROM read_json(${path}) WHERE "IMDB Rating" IS NOT NULL ORDER BY ALL`);
  const train = Table.fromRows(await movies.filter(sql`draw < 0.7`).toRows());
  const validation = Table.fromRows(await movies.filter(sql`draw >= 0.7`).toRows());
  return {
    space: {
      learningRate: { float: [0.005, 1], log: true },
      numLeaves: { int: [2, 64], log: true },
      minDataInLeaf: { int: [2, 200], log: true },
      featureFraction: { float: [0.2, 1] },
      baggingFraction: { float: [0.2, 1] },
      lambdaL1: { float: [1e-3, 100], log: true },
      lambdaL2: { float: [1e-3, 100], log: true },
    },
    async loss(params) {
      const model = await new LightGBMRegressor({ ...params, numIterations: 50, baggingFreq: 1, seed: 0 }).fit(train);
      return new RegressionEvaluator().evaluate(model.transform(validation));
    },
  };
}
