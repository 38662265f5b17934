// Fits cairnml's automatic model on train.parquet, and prints its predictions for test.parquet and the seconds it took.
// Usage: fit.mjs FOLDER TASK EFFORT
import { sql, Table } from 'cairnml';
import { AutoClassifier, AutoRegressor } from 'cairnml/ml';

const [folder, task, effort] = process.argv.slice(2);
const read = async (name) => Table.fromSql(sql`SELECT * FROM read_parquet(${`${folder}/${name}.parquet`})`);
const [train, test] = [await read('train'), await read('test')];
const inputCols = (await train.schema()).map(({ name }) => name).filter((name) => name !== 'label');
const [Auto, result] = task === 'regression' ? [AutoRegressor, 'prediction'] : [AutoClassifier, 'probability'];

const start = performance.now();
const model = await new Auto({ inputCols, effort }).fit(train);
const rows = await model.transform(test).select(result).toRows();
console.log(
  JSON.stringify({ seconds: (performance.now() - start) / 1000, predictions: rows.map((row) => row[result]) }),
);
