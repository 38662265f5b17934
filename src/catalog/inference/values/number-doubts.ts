import { rawSql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import type { Finding } from './find-formats.ts';
import { cleanText } from './format-sql.ts';
import { kindOf } from './guess-formats.ts';
import { stacked } from './many-columns.ts';
import { plainNumber } from './numbers.ts';
import type { NumberFormat, ValueFormat } from './value-format.ts';

/** A double tells apart all numbers of this many digits. */
const SAFE_DIGITS = 15;
const MOST_PAIRS = 1000;

export interface NumberColumn extends Finding {
  /** SQL for the column's text. */
  readonly text: string;
  readonly format: ValueFormat & NumberFormat;
}

const plainText = ({ text, format }: NumberColumn): string => plainNumber(cleanText(text, format), format);
const digitsOf = (text: string): string => text.replace(/[eE].*|\D/g, '').replace(/^0+|0+$/g, '');

/** Programs print all fractions with one length, or none with a zero at its end, and no more than 17 digits. */
function mayCollide({ seen, format, hasFineDigits }: NumberColumn): boolean {
  if (hasFineDigits) return true;
  const fractions = seen.flatMap((text) => /^\d+/.exec(text.split(format.decimal ?? '.')[1] ?? '') ?? []);
  const isUneven = fractions.some(({ length }) => length !== fractions[0]!.length);
  const isPadded = fractions.some((fraction) => /\d0$/.test(fraction));
  return (isUneven && isPadded) || seen.some((text) => text.length > 17 && digitsOf(text).length > 17);
}

export interface Collision {
  readonly texts: readonly [string, string];
  /** They are different numbers, and not two ways to write one. */
  readonly isRounded: boolean;
}

/** For each column, two texts that would become one double. `1` and `1.0` count only where `isStrict`. */
export async function findCollisions<C extends NumberColumn>(
  table: Table,
  columns: readonly C[],
  isStrict: (column: C) => boolean,
): Promise<Map<C, Collision>> {
  const risky = columns.filter(
    (column) => column.format.sqlType === 'DOUBLE' && (isStrict(column) || mayCollide(column)),
  );
  if (risky.length === 0) return new Map();
  const strict = risky.flatMap((column, position) => (isStrict(column) ? position : []));
  const counts = rawSql(`(position IN [${strict.join()}] OR contains(value, '.') OR length(value) > ${SAFE_DIGITS})`);
  const pairs = await Table.fromSql(sql`
    SELECT position, min(value) AS one, max(value) AS other FROM ${stacked(table, risky.map(plainText))}
    WHERE ${counts} AND isfinite(value::DOUBLE) AND value::DOUBLE <> 0 GROUP BY position, value::DOUBLE HAVING one <> other
    QUALIFY row_number() OVER (PARTITION BY position ORDER BY length(other) DESC, one) <= ${MOST_PAIRS}
    ORDER BY ALL`).toRows<{ position: number; one: string; other: string }>();
  const found = new Map<C, Collision>();
  for (const { position, one, other } of pairs) {
    const [a, b] = [digitsOf(one), digitsOf(other)];
    // 0.10000000000000001 is how some programs print 0.1.
    if (a !== b && Math.max(a.length, b.length) <= 17 && Math.min(a.length, b.length) <= SAFE_DIGITS) continue;
    if (!found.get(risky[position]!)?.isRounded)
      found.set(risky[position]!, { texts: [one, other], isRounded: a !== b });
  }
  return found;
}

/**
 * For columns that fit thousands too but are read as fractions: a value that is padded, as `249.070` is, and one that
 * is not, as `950`. No way of printing fractions gives both.
 */
export async function findUnevenFractions<C extends NumberColumn>(
  table: Table,
  columns: readonly C[],
): Promise<Map<C, readonly [padded: string, whole: string]>> {
  const open = columns.filter(({ candidates, format }) => candidates.length > 1 && !format.grouped);
  if (open.length === 0) return new Map();
  const texts = open.map(({ text, format }) => cleanText(text, format));
  // Zero and negative numbers often stand in for a missing value.
  const rows = await Table.fromSql(sql`
    SELECT position, min(value) FILTER (regexp_matches(value, '[.,]\d\d0')) AS padded,
      max(value) FILTER (regexp_full_match(value, '[^-.,\d]*[1-9][^.,]*')) AS whole
    FROM ${stacked(table, texts)} GROUP BY position HAVING padded IS NOT NULL AND whole IS NOT NULL ORDER BY position`).toRows();
  return new Map(rows.map(({ position, padded, whole }) => [open[position]!, [padded, whole]]));
}

const CODE = String.raw`\s*(?:[+-]?0\d+|\+\d{8,}|[+-]?\d{19,})\s*`;

/** For columns of whole numbers that stay text: the id among them, such as `007`, if such ids are too rare to be meant. */
export async function findStrayIds<C extends Finding & { readonly text: string }>(
  table: Table,
  columns: readonly C[],
): Promise<Map<C, string>> {
  const isCode = (text: string): boolean => new RegExp(`^${CODE}$`).test(text);
  const open = columns.filter(({ seen }) => {
    const values = seen.filter((text) => kindOf(text) !== 'missing');
    return values.every((text) => /^\s*[+-]?\d+\s*$/.test(text)) && !values.every(isCode);
  });
  if (open.length === 0) return new Map();
  const texts = open.map(({ text }) => text);
  const rows = await Table.fromSql(sql`
    SELECT position, count(*) AS total, count(code) AS codes, min(code) AS example, min(length(value)) = max(length(value)) AS even
    FROM (SELECT *, CASE WHEN regexp_full_match(value, ${CODE}) THEN value END AS code FROM ${stacked(table, texts)})
    WHERE regexp_matches(value, '\d') GROUP BY position HAVING codes > 0 ORDER BY position`).toRows();
  // Postcodes have one length, and a few in a hundred start with a zero.
  const strays = rows.filter(({ total, codes, even }) =>
    even ? codes * 1000 <= total : codes * 50 <= total || (codes === 1 && total > 3),
  );
  return new Map(strays.map(({ position, example }) => [open[position]!, example]));
}
