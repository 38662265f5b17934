import { runStatement } from './execute.ts';
import { quoteName, quoteText } from './literal.ts';
import type { Schema } from './schema.ts';
import { Table } from './table.ts';

/** DuckDB takes `[`, `*` and `?` in a path for a pattern. */
export function exactPath(path: string): string {
  return quoteText(path.replace(/[[*?]/g, '[$&]'));
}

/** Writes a table in its order, and counts its rows. */
export async function writeParquet(table: Table, path: string, compression = 'snappy'): Promise<number> {
  // DuckDB writes its widest integers, such as sums, as doubles, which lose digits.
  const columns = (await table.schema()).map(({ name, sqlType }) => {
    const storable = sqlType.replace(/\bU?HUGEINT\b/g, 'DECIMAL(38,0)');
    return storable === sqlType ? quoteName(name) : `${quoteName(name)}::${storable} AS ${quoteName(name)}`;
  });
  // A column of many values gives up its dictionary early, which saves a third of the time and costs little space.
  const encoding = 'DICTIONARY_SIZE_LIMIT 4096, WRITE_BLOOM_FILTER false';
  const settings = `COMPRESSION ${quoteText(compression)}, ${encoding}, USE_TMP_FILE false`;
  return runStatement(
    table.relation,
    (query) =>
      `COPY (SELECT ${columns.join(', ')} FROM (${query})) TO ${quoteText(path)} (FORMAT parquet, ${settings})`,
  );
}

/** Reads what {@link writeParquet} wrote, with the exact types and metadata that it had. */
export function readParquet(paths: string | readonly string[], schema: Schema, identity: string): Table {
  const columns = schema.map(({ name, sqlType }) => `${quoteName(name)}::${sqlType} AS ${quoteName(name)}`);
  const query = `SELECT ${columns.join(', ')} FROM read_parquet([${[paths].flat().map(exactPath).join(', ')}], hive_partitioning = false)`;
  return new Table({ kind: 'scan', query, schema, identity, isStored: true });
}
