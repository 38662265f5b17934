import { rawSql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { parseValue } from './format-sql.ts';
import { unlessNull, whereAnyRow } from './many-columns.ts';
import type { DatedColumn } from './two-digit-years.ts';
import type { NumberFormat, ValueFormat } from './value-format.ts';

const BEYOND_MICROSECONDS = String.raw`:\d\d\.\d{6}(0*[1-9]+(?:0+[1-9])?)`;

/** A fraction that is padded beyond the shortest one, as `250.10` is beside `250.1`, or a number of 18 digits. */
function anyFineNumber(text: string, { decimal = '.' }: NumberFormat): string {
  const places = `strlen(${text}) - nullif(instr(${text}, '${decimal}'), 0)`;
  const padded = `max(CASE WHEN suffix(${text}, '0') AND NOT contains(${text}, 'e') THEN ${places} END)`;
  // The sign and a leading zero are no digits. Lengths spare nearly all values the pattern.
  const isLong = `strlen(${text}) > 18 AND strlen(${text}) > 18 + (${text} < '1')::INT + prefix(${text}, '-0')::INT`;
  const long = String.raw`bool_or(CASE WHEN ${isLong} THEN regexp_matches(${text}, '[1-9]([.,]?\d){17}') END)`;
  return `${padded} > min(${places}) OR ${long}`;
}

/** An SQL aggregate for whether a column may have digits that its type drops, so that different texts become one value. */
export function anyFineDigits(text: string, format: ValueFormat): string {
  if (format.kind === 'number' && format.sqlType === 'DOUBLE' && !format.forced) return anyFineNumber(text, format);
  if (format.kind !== 'date' || format.sqlType === 'DATE') return 'false';
  // In ISO 8601, nanoseconds start at the 27th character.
  const isLong = `strlen(${text}) > 26 AND ${text}[27] BETWEEN '0' AND '9'`;
  return `bool_or(CASE WHEN ${isLong} THEN regexp_matches(${text}, '${BEYOND_MICROSECONDS}') END)`;
}

export const hasNanoseconds = (text: string): boolean => new RegExp(BEYOND_MICROSECONDS).test(text);

/** The columns that can keep their nanoseconds: DuckDB has none with a zone, or before 1677, or after 2262. */
export async function fitNanoseconds<C extends DatedColumn>(table: Table, columns: readonly C[]): Promise<Set<C>> {
  const zoneless = columns.filter(({ format }) => format.sqlType === 'TIMESTAMP');
  const isOutside = ({ text, format }: C): string => {
    const year = `year(${parseValue(text, format)})`;
    return unlessNull(text, `${year} < 1678 OR ${year} > 2261`);
  };
  const outside = new Set(await whereAnyRow(table, zoneless, isOutside));
  return new Set(zoneless.filter((column) => !outside.has(column)));
}

/** Two texts of different times that are equal to the microsecond. */
export async function findSameMicrosecond(table: Table, { text, format }: DatedColumn): Promise<string[] | undefined> {
  const [value, time] = [rawSql(text), rawSql(parseValue(text, format))];
  const [row] = await Table.fromSql(sql`
    SELECT [min(${value}), max(${value})] AS texts FROM ${table} GROUP BY ${time}
    HAVING count(DISTINCT regexp_extract(${value}, ${BEYOND_MICROSECONDS}, 1)) > 1 ORDER BY ALL LIMIT 1`).toRows();
  return row?.texts;
}
