import { readParquet, writeParquet } from '../../src/table/duckdb/parquet.ts';
import { createProject } from './project.ts';

/** A table as a later step sees it, read from a checkpoint. The file goes when the test ends. */
export async function stored(table) {
  const path = createProject({}).path('table.parquet');
  await writeParquet(table, path);
  return readParquet(path, await table.schema(), path);
}
