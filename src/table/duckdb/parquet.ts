import { sep } from 'node:path';
import { quoteName, quoteText } from '../literal.ts';
import type { Schema } from '../schema.ts';
import { Table } from '../table.ts';
import { decodeValue, TYPE_NOTE, writeEncoded } from '../types/stored-type.ts';
import { runStatement } from './execute.ts';

/** DuckDB takes `[`, `*` and `?` in a path for a pattern. */
export function exactPath(path: string): string {
  const escaped = path.replace(/[[*?]/g, '[$&]');
  // It splits a pattern at a backslash on any system, so that becomes "not any other printable character".
  return quoteText(escaped === path || sep === '\\' ? escaped : escaped.replaceAll('\\', '[!]-~ -[]'));
}

/** The key under which a Parquet file notes a column's type. Hexadecimal, because DuckDB's keys ignore case and escapes. */
export function typeNoteKey(name: string): string {
  return `${TYPE_NOTE}.${Buffer.from(name).toString('hex')}`;
}

/** Writes a table in its order, and counts its rows. */
export async function writeParquet(table: Table, path: string, compression = 'snappy'): Promise<number> {
  return writeEncoded(await table.schema(), 'parquet', (columns) => {
    const values = columns.map(({ name, value }) => `${value} AS ${quoteName(name)}`);
    const notes = columns
      .filter(({ isChanged }) => isChanged)
      .map(({ name, sqlType }) => `${quoteText(typeNoteKey(name))}: ${quoteText(sqlType)}`);
    const settings = [
      `FORMAT parquet, COMPRESSION ${quoteText(compression)}, USE_TMP_FILE false`,
      // A column of many values gives up its dictionary early, which saves a third of the time and costs little space.
      // Wide tables tend to be short, so that even a column of all different values would keep one of 4,096.
      `DICTIONARY_SIZE_LIMIT ${columns.length > 200 ? 256 : 4096}, WRITE_BLOOM_FILTER false`,
      ...(notes.length > 0 ? [`KV_METADATA {${notes.join(', ')}}`] : []),
    ];
    return runStatement(
      table.relation,
      (query) => `COPY (SELECT ${values.join(', ')} FROM (${query})) TO ${quoteText(path)} (${settings.join(', ')})`,
    );
  });
}

/** Reads what {@link writeParquet} wrote, with the exact types and metadata that it had. */
export function readParquet(paths: string | readonly string[], schema: Schema, identity: string): Table {
  const files = [paths].flat().map(exactPath);
  // One file may hold as text the integers that another holds as decimals.
  const mayDiffer = files.length > 1 && schema.some(({ sqlType }) => sqlType.includes('HUGEINT'));
  const source = `read_parquet([${files.join(', ')}], hive_partitioning = false, union_by_name = ${mayDiffer})`;
  const queryFor = (columns: Schema): string =>
    `SELECT ${columns.map(({ name, sqlType }) => `${decodeValue(quoteName(name), sqlType)} AS ${quoteName(name)}`).join(', ')} FROM ${source}`;
  return new Table({ kind: 'scan', query: queryFor(schema), queryFor, schema, identity, isStored: true });
}
