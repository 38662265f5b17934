import { runStatement } from '../../../table/duckdb/execute.ts';
import { quoteText } from '../../../table/literal.ts';
import { type Column, isNumeric } from '../../../table/schema.ts';
import { type Sql, sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import type { FileOptions } from '../../entry/options.ts';

/** A column as a CSV holds it: lists and structs as JSON, which every tool can parse. */
export function flatValue({ name, type }: Column): Sql {
  return type === 'list' || type === 'struct' ? sql`to_json(${sql.id(name)})::VARCHAR` : sql.id(name);
}

function formatted(column: Column, { decimal }: FileOptions): Sql {
  const value = flatValue(column);
  return decimal === ',' && isNumeric(column) ? sql`replace(${value}::VARCHAR, '.', ',')` : value;
}

interface CsvSettings extends FileOptions {
  readonly gzip: boolean;
  /** Quotes every value that is not null. */
  readonly quoteAll?: boolean;
}

export async function writeCsv(table: Table, path: string, options: CsvSettings): Promise<void> {
  const { delimiter = ',', header = true, gzip } = options;
  const flat = table.withSchema((schema) => {
    const columns = schema.map((column) => sql`${formatted(column, options)} AS ${sql.id(column.name)}`);
    return sql`SELECT ${sql.join(columns)} FROM ${table}`;
  });
  const settings = `HEADER ${header}, DELIMITER ${quoteText(delimiter)}, COMPRESSION ${gzip ? 'gzip' : 'none'}${options.quoteAll ? ', FORCE_QUOTE *' : ''}`;
  await runStatement(
    flat.relation,
    (query) => `COPY (${query}) TO ${quoteText(path)} (FORMAT csv, ${settings}, USE_TMP_FILE false)`,
  );
}
