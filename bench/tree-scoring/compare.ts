// Times cairnml's scoring of 100 trees against LightGBM's own predictor, on the same booster and rows.
// Run `node bench/tree-scoring/run.mjs`.
import { VectorAssembler } from '../../src/ml/columns/vector-assembler.ts';
import type { DenseMatrix } from '../../src/ml/core/features.ts';
import { readTrainingData } from '../../src/ml/core/training-data.ts';
import { Booster } from '../../src/ml/trees/lightgbm/booster.ts';
import { loadCApi } from '../../src/ml/trees/lightgbm/c-api.ts';
import { LightGBMClassifier } from '../../src/ml/trees/lightgbm-estimators.ts';
import { Scorer } from '../../src/ml/trees/scoring/scorer.ts';
import { configureDatabase, databaseSettings } from '../../src/table/duckdb/database.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

const ROWS = 1_000_000;
const TRAINING_ROWS = 200_000;
const ROUNDS = 3;
const SINGLE_CALLS = 2000;

const features = {
  distance: sql`distance`,
  minute: sql`hour(date) * 60 + minute(date)`,
  weekday: sql`dayofweek(date)`,
  day: sql`dayofyear(date)`,
  from: sql`dense_rank() OVER (ORDER BY origin)`,
  to: sql`dense_rank() OVER (ORDER BY destination)`,
  lastDelay: sql`lag(delay) OVER (PARTITION BY origin ORDER BY date, destination, delay)`,
  lastRouteDelay: sql`lag(delay) OVER (PARTITION BY origin, destination, date::DATE ORDER BY date, delay)`,
};

async function readFlights(): Promise<Table> {
  const flights = Table.fromSql(sql`FROM 'node_modules/vega-datasets/data/flights-3m.parquet' LIMIT ${ROWS}`)
    .select({ ...features, label: sql`delay > 15` })
    .orderBy(sql`hash(day, minute, "from", "to", lastDelay)`);
  const assembler = new VectorAssembler({
    inputCols: Object.keys(features),
    outputCol: 'features',
    handleInvalid: 'keep',
  });
  return assembler.transform(Table.fromArrow(await flights.toArrow()));
}

function time<T>(work: () => T): { result: T; wall: number; cpu: number } {
  const [start, startCpu] = [performance.now(), process.cpuUsage()];
  const result = work();
  const { user, system } = process.cpuUsage(startCpu);
  return { result, wall: (performance.now() - start) / 1e3, cpu: (user + system) / 1e6 };
}

async function compare(text: string, matrix: DenseMatrix): Promise<Record<string, number>> {
  const ours = await new Scorer(text).rawScores('dense');
  const booster = Booster.parse(await loadCApi(), text);
  const rounds = Array.from({ length: ROUNDS }, () => ({
    ours: time(() => ours(matrix)[0]!),
    theirs: time(() => booster.predict(matrix, 'raw', 1)[0]!),
  }));
  const median = (side: 'ours' | 'theirs', clock: 'wall' | 'cpu'): number =>
    rounds.map((round) => round[side][clock]).sort((a, b) => a - b)[ROUNDS >> 1]!;
  const expected = rounds[0]!.theirs.result;
  const gap = rounds[0]!.ours.result.reduce((most, score, row) => Math.max(most, Math.abs(score - expected[row]!)), 0);
  if (!(gap <= 1e-12)) throw new Error(`the scores differ by ${gap}.`);
  const row = { ...matrix, rowCount: 1, values: matrix.values.filter((_, index) => index % matrix.rowCount === 0) };
  const figures = {
    'LightGBM s': median('theirs', 'wall'),
    'cairnml s': median('ours', 'wall'),
    ratio: median('theirs', 'wall') / median('ours', 'wall'),
    'LightGBM CPU s': median('theirs', 'cpu'),
    'cairnml CPU s': median('ours', 'cpu'),
    'largest gap': gap,
    'one row µs': (time(() => Array.from({ length: SINGLE_CALLS }, () => ours(row))).cpu / SINGLE_CALLS) * 1e6,
  };
  return Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, Number(value.toPrecision(3))]));
}

if (process.argv[2]) await configureDatabase({ threads: Number(process.argv[2]) });
const table = await readFlights();
const matrix = (await readTrainingData(table, { featuresCol: 'features', labelCol: 'label' })).features as DenseMatrix;
const models = {
  'missing values': {},
  'and categories': { categoricalSlotNames: ['from', 'to'] },
  '255 leaves': { numLeaves: 255 },
};
const results: Record<string, unknown> = {};
for (const [name, params] of Object.entries(models)) {
  const { booster } = await new LightGBMClassifier(params).fit(table.limit(TRAINING_ROWS));
  results[name] = await compare(booster, matrix);
}
console.log(
  `${ROWS} rows, medians of ${ROUNDS} rounds. LightGBM has ${databaseSettings().threads} threads, and cairnml one.`,
);
console.table(results);
