import type { Table } from '../../table/table.ts';
import type { Inspection } from '../formats/format.ts';
import { quoted } from './values/explain-text.ts';
import type { TextColumn } from './values/find-formats.ts';
import { findSameMicrosecond, fitNanoseconds, hasNanoseconds } from './values/fine-digits.ts';
import { parseValue } from './values/format-sql.ts';
import { findCollisions, findStrayIds, findUnevenFractions } from './values/number-doubts.ts';
import type { OpenColumn } from './values/resolve-format.ts';
import { findCentury, hasShortYears, type Neighbour, readYears, yearFirstFormat } from './values/two-digit-years.ts';
import type { ValueFormat } from './values/value-format.ts';

const MOST_NEIGHBOURS = 20;

export interface FormattedColumn extends OpenColumn, TextColumn {
  /** Undefined where the column stays text. */
  readonly format: ValueFormat | undefined;
}

export interface Review {
  readonly table: Table;
  /** Whether a workbook has only text cells in this column, so that `250.1` and `250.10` are meant to differ. */
  isSavedAsText(name: string): boolean;
  /** The integer columns that are not parsed from text. */
  readonly integers: readonly Neighbour[];
  readonly warn: Inspection['warn'];
}

type Formatted<Kind> = FormattedColumn & { readonly format: { readonly kind: Kind } };
type Changes = [name: string, ValueFormat | undefined][];

const ofKind = <Kind extends ValueFormat['kind']>(columns: readonly FormattedColumn[], kind: Kind): Formatted<Kind>[] =>
  columns.filter((column): column is Formatted<Kind> => column.format?.kind === kind);
const about = ({ name }: FormattedColumn): string => `column ${JSON.stringify(name)}`;

/** The columns that may be the year of a date in the same row. */
function yearsAmong(columns: readonly FormattedColumn[], integers: readonly Neighbour[]): Neighbour[] {
  const years = ofKind(columns, 'number').filter(({ seen }) => seen.some((text) => /^\s*[12]\d{3}\s*$/.test(text)));
  const dates = ofKind(columns, 'date').filter(({ format }) => !hasShortYears(format));
  return [
    ...years.map(({ name, text, format }) => ({ name, year: parseValue(text, format), isDate: false })),
    ...dates.map(({ name, text, format }) => ({
      name,
      year: `year(${parseValue(text, format)})`,
      isDate: true,
    })),
    ...integers,
  ].slice(0, MOST_NEIGHBOURS);
}

async function reviewDates(columns: readonly FormattedColumn[], { table, integers, warn }: Review): Promise<Changes> {
  const changes: Changes = [];
  const short = ofKind(columns, 'date').filter(({ format }) => hasShortYears(format));
  const neighbours = short.length > 0 ? yearsAmong(columns, integers) : [];
  // A model keeps the century that it was trained with, even the usual one.
  const trained = ({ before }: FormattedColumn) =>
    before?.kind === 'date' && hasShortYears(before) ? before : undefined;
  const open = short.filter((column) => !column.demand.centuryStart && !trained(column));
  const years = await readYears(table, open, neighbours);
  for (const column of short) {
    const { name, format, demand, seen } = column;
    const reverse = demand.dayFirst === undefined && yearFirstFormat(format, seen);
    if (reverse) {
      const reading = `${about(column)}: ${quoted(seen.find((text) => /\d/.test(text))!)} is read as day, month, year`;
      warn(
        'twoDigitYear',
        `${reading}. Set dayFirst: true to say so, or dateFormat: "${reverse}" if the year is first.`,
      );
    }
    const { start, guess } = years.has(column)
      ? findCentury(column, years.get(column)!, neighbours)
      : { start: demand.centuryStart ?? trained(column)?.centuryStart, guess: undefined };
    if (start !== undefined) changes.push([name, { ...format, centuryStart: start }]);
    if (guess) {
      const reading = `${about(column)} has years of two digits, which are read as ${guess.join(' to ')}`;
      const fix = `Set centuryStart to the first of the hundred years that they stand for, such as ${guess[0]}`;
      warn('twoDigitYear', `${reading}. ${fix}.`);
    }
  }
  return changes;
}

async function reviewTimes(columns: readonly FormattedColumn[], { table, warn }: Review): Promise<Changes> {
  const changes: Changes = [];
  const fine = ofKind(columns, 'date').filter(
    ({ demand, hasFineDigits, seen }) => !demand.sqlType && (hasFineDigits || seen.some(hasNanoseconds)),
  );
  const exact = await fitNanoseconds(table, fine);
  for (const column of fine) {
    const texts = exact.has(column) ? undefined : await findSameMicrosecond(table, column);
    if (exact.has(column)) changes.push([column.name, { ...column.format, sqlType: 'TIMESTAMP_NS' }]);
    if (texts) {
      const fix = 'Declare the type in schema: string to keep them apart, or else timestamp';
      warn('ambiguousValues', `${about(column)}: ${texts.map(quoted).join(' and ')} are read as one time. ${fix}.`);
    }
  }
  return changes;
}

async function reviewNumbers(
  columns: readonly FormattedColumn[],
  { table, isSavedAsText, warn }: Review,
): Promise<Changes> {
  const changes: Changes = [];
  const numbers = ofKind(columns, 'number').filter(({ demand }) => !demand.sqlType);
  for (const [column, [padded, whole]] of await findUnevenFractions(table, numbers)) {
    const [mark, other] = column.format.decimal === ',' ? [',', '.'] : ['.', ','];
    const doubt = `${quoted(padded)} is read as a fraction, but beside ${quoted(whole)} its "${mark}" may separate thousands`;
    const fix = `Set decimal: "${other}" for thousands, or decimal: "${mark}" for a fraction`;
    warn('ambiguousValues', `${about(column)} is ambiguous: ${doubt}. ${fix}.`);
  }
  for (const [column, { texts, isRounded }] of await findCollisions(table, numbers, ({ name }) =>
    isSavedAsText(name),
  )) {
    const both = texts.map(quoted).join(' and ');
    if (isRounded || isSavedAsText(column.name)) {
      changes.push([column.name, undefined]);
      const fix = 'Declare the type in schema, as string or as double';
      warn('mixedColumn', `${about(column)} is read as text, because ${both} would become one number. ${fix}.`);
    } else {
      const fix = 'Declare the type in schema: string if they are different codes, or else double';
      warn('ambiguousValues', `${about(column)}: ${both} are read as one number. ${fix}.`);
    }
  }
  const texts = columns.filter(({ format, demand }) => !format && !demand.onlyDates);
  for (const [column, id] of await findStrayIds(table, texts)) {
    const fix = 'Declare the type in schema, as integer or as string';
    warn('mixedColumn', `${about(column)} holds numbers, but is read as text because of ${quoted(id)}. ${fix}.`);
  }
  return changes;
}

/**
 * A format that fits every value may still change what some of them mean. This weighs whole columns and their
 * neighbours, mends what they show to be wrong, and warns where doubt remains.
 */
export async function reviewFormats(
  columns: readonly FormattedColumn[],
  review: Review,
): Promise<Map<string, ValueFormat | undefined>> {
  return new Map([
    ...columns.map(({ name, format }) => [name, format] as const),
    ...(await reviewDates(columns, review)),
    ...(await reviewTimes(columns, review)),
    ...(await reviewNumbers(columns, review)),
  ]);
}
