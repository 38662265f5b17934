// Started by compare.py. Loads a Parquet file into memory, then times one fit for each line of params on standard input.
import { createInterface } from 'node:readline';
import { LogisticRegression } from '../../src/ml/linear/logistic-regression.ts';
import { configureDatabase } from '../../src/table/duckdb/database.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { denseVector, sparseVector } from '../../src/table/vector.ts';

const [path, layout, sizeText, threads] = process.argv.slice(2) as [string, 'dense' | 'sparse', string, string];
await configureDatabase({ threads: Number(threads) });
const size = Number(sizeText);
const rows = Table.fromArrow(await Table.fromSql(sql`FROM read_parquet(${path})`).toArrow());
const value =
  layout === 'dense'
    ? denseVector(Array.from({ length: size }, (_, index) => sql.id(`x${index}`)))
    : sparseVector(sql.id('indices'), sql.id('values'));
const table = rows.withColumns([{ name: 'features', value, meta: { vector: { layout, size } } }]);
await table.count();

for await (const line of createInterface({ input: process.stdin })) {
  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  const model = await new LogisticRegression(JSON.parse(line)).fit(table);
  const { user, system } = process.cpuUsage(cpuAtStart);
  const seconds = { wall: (performance.now() - start) / 1000, cpu: (user + system) / 1e6 };
  console.log(JSON.stringify({ seconds, coefficients: model.coefficientMatrix, intercepts: model.interceptVector }));
}
