import { rawSql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import type { DatedColumn } from './find-century.ts';
import { BEYOND_MICROSECONDS } from './fine-digits.ts';
import type { Spelling } from './spelling.ts';
import { parseSpelling } from './spelling-sql.ts';

export const hasNanoseconds = (text: string): boolean => new RegExp(BEYOND_MICROSECONDS).test(text);

/** The spelling that keeps nanoseconds, if there is one: DuckDB has none with a zone, or before 1677, or after 2262. */
export async function inNanoseconds(table: Table, { text, spelling }: DatedColumn): Promise<Spelling | undefined> {
  if (spelling.sqlType !== 'TIMESTAMP') return undefined;
  const isOutside = rawSql(`year(${parseSpelling(text, spelling)}) NOT BETWEEN 1678 AND 2261`);
  return (await table.filter(sql`${isOutside}`).count()) === 0 ? { ...spelling, sqlType: 'TIMESTAMP_NS' } : undefined;
}

/** Two texts of different times that are equal to the microsecond. */
export async function findSameMicrosecond(
  table: Table,
  { text, spelling }: DatedColumn,
): Promise<string[] | undefined> {
  const [value, time] = [rawSql(text), rawSql(parseSpelling(text, spelling))];
  const [row] = await Table.fromSql(sql`
    SELECT [min(${value}), max(${value})] AS texts FROM ${table} GROUP BY ${time}
    HAVING count(DISTINCT regexp_extract(${value}, ${BEYOND_MICROSECONDS}, 1)) > 1 ORDER BY ALL LIMIT 1`).toRows();
  return row?.texts;
}
