import { quoteText } from '../../../table/literal.ts';
import type { Table } from '../../../table/table.ts';
import { trimCell } from './guess-formats.ts';
import { groupsOf, whereAnyRow } from './many-columns.ts';
import type { ValueFormat } from './value-format.ts';

// Programs print values in a few usual ways, which surely fit their format and have no digits that its type drops.
// One pattern checks many such cells side by side, at a fifth of the cost of testing each.

/** Unicode reserves this character for a program's own use. */
const SEPARATOR = '\uffff';
const DOUBLE_DIGITS = 17;
/** One unusual value sends this many columns to the exact test. */
const SIDE_BY_SIDE = 32;
const MOST_SHARED_MARKERS = 2;

const DAY_OF_YEAR = String.raw`(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31`;
const DAY = String.raw`[12]\d{3}-(?:${DAY_OF_YEAR})|(?:[12]\d(?:0[48]|[2468][048]|[13579][26])|2000)-02-29`;
const BY_TYPE: Readonly<Record<string, string>> = {
  BOOLEAN: '[Tt]rue|TRUE|[Ff]alse|FALSE',
  BIGINT: String.raw`0|-?[1-9]\d{0,17}`,
  DATE: DAY,
  TIMESTAMP: String.raw`(?:${DAY})(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?)?`,
};

/** Fractions of a fixed length, or else without a zero at the end. */
function doubles(mark: string, places: number | undefined): string {
  if (places && places < DOUBLE_DIGITS)
    return String.raw`-?(?:0|[1-9]\d{0,${Math.min(14, DOUBLE_DIGITS - 1 - places)}})(?:${mark}\d{${places}})?`;
  const fractions = Array.from({ length: 15 }, (_, more) => String.raw`\d{${more}}${mark}\d{0,${15 - more}}[1-9]`);
  const small = String.raw`0${mark}0*[1-9](?:\d{0,15}[1-9])?|[1-9](?:${mark}\d{0,15}[1-9])?e-\d\d`;
  return String.raw`-?(?:(?:0|[1-9]\d{0,14})(?:${mark}0)?|[1-9](?:${fractions.join('|')})|${small})`;
}

/** The pattern of a format's usual values, if it has one. `places` is the length of all fractions, where that is fixed. */
function usualPattern(format: ValueFormat, places: number | undefined, markers: readonly string[]): string | undefined {
  if (format.kind === 'cast' || (format.kind === 'date' && format.formats.length > 0)) return undefined;
  const mark = format.kind === 'number' && format.sqlType === 'DOUBLE' && format.decimal;
  const values = mark ? doubles(`[${mark}]`, places) : BY_TYPE[format.sqlType];
  const plain = [...new Set([...markers, ...format.missing])].filter((marker) => marker === trimCell(marker));
  return values && [values, ...plain.map((marker) => marker.replace(/[!-/:-@[-`{-~]/g, '\\$&'))].join('|');
}

export interface GuessedColumn {
  /** SQL for the column's text. */
  readonly text: string;
  readonly seen: ReadonlySet<string>;
  readonly format: ValueFormat;
}

const fractionLength = ({ seen }: GuessedColumn, pattern: RegExp): number | undefined =>
  pattern.exec(`${[...seen].join(' ')} `)?.[1]?.length;

/** For each column of usual values, the least text that contradicts its format, or null. Undefined for the others. */
export async function findUsualMisfits(
  table: Table,
  columns: readonly GuessedColumn[],
): Promise<(string | null | undefined)[]> {
  const fractions = columns.filter(({ format }) => format.sqlType === 'DOUBLE');
  const arePadded = fractions.filter((column) => fractionLength(column, /[.,](\d+0) /)).length * 2 > fractions.length;
  // The NA of one column is likely to turn up in others. NaN is left out, since it may be a number there.
  const markers = [...new Set(columns.flatMap(({ format }) => format.missing))]
    .filter((marker) => !/nan/i.test(marker))
    .slice(0, MOST_SHARED_MARKERS)
    .sort();
  const banded = columns.flatMap((column) => {
    const pattern = usualPattern(column.format, arePadded ? fractionLength(column, /[.,](\d+) /) : undefined, markers);
    return pattern ? { column, pattern } : [];
  });
  const tests = groupsOf(banded, ({ pattern }) => pattern).flatMap((alike) =>
    alike.flatMap(({ column, pattern }, at) => {
      const band = at % SIDE_BY_SIDE === 0 ? alike.slice(at, at + SIDE_BY_SIDE).map((each) => each.column) : [];
      const cells = `concat_ws('${SEPARATOR}', ${band.map(({ text }) => text).join(', ')}, '')`;
      const isUnusual = `NOT regexp_full_match(${cells}, ${quoteText(`(?:(?:${pattern})${SEPARATOR})*`)})`;
      const unseen = markers.filter((marker) => !column.format.missing.includes(marker));
      return [
        ...(band.length > 0 ? [{ columns: band, misfit: undefined, holds: isUnusual }] : []),
        ...unseen.map((misfit) => ({ columns: [column], misfit, holds: `${column.text} = ${quoteText(misfit)}` })),
      ];
    }),
  );
  const found = new Map<GuessedColumn, string | null | undefined>(banded.map(({ column }) => [column, null]));
  // A column's first test that holds decides: its band's, and then its markers' in order.
  for (const test of (await whereAnyRow(table, tests, ({ holds }) => holds)).reverse())
    for (const column of test.columns) found.set(column, test.misfit);
  return columns.map((column) => found.get(column));
}
