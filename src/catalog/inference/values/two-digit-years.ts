import { rawSql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { looksLikeDate, type TypedDate } from './dates.ts';
import { parseValue } from './format-sql.ts';
import { groupsOf, stacked } from './many-columns.ts';
import type { ValueFormat } from './value-format.ts';

const USUAL_START = 1969;
/** Dates that run from the present this far ahead are taken for plans and expiries. */
const NEAR_YEARS = 15;
/** A column that reaches from this far back to half as far ahead is neither plainly history nor plainly plans. */
const DECADE = 10;
const YEAR = /year|yr|season|saison|jahr|ann[eéo]|año|год|年/i;
const BIRTH = /birth|(?<![a-z])born(?!e)|(?<![a-z])dob|geb(urt|oren|oorte|\b)|naiss|naci|nasci|urodz|рожд|生年|出生/i;
const DEADLINE = /due|expir|matur|renew|valid|until|deadline|(?<![a-z])(end|exp)/i;

/** A column of the same row that may hold a year. */
export interface Neighbour {
  readonly name: string;
  /** SQL for the year. */
  readonly year: string;
  readonly isDate: boolean;
}

export interface DatedColumn {
  readonly name: string;
  /** SQL for the column's text. */
  readonly text: string;
  readonly format: ValueFormat & TypedDate;
}

export interface Century {
  /** Undefined for the usual one. */
  readonly start: number | undefined;
  /** Where the century is a guess: the first and last year that it gives. */
  readonly guess?: readonly [number, number];
}

export const hasShortYears = ({ formats }: TypedDate): boolean => formats.some((format) => format.includes('%y'));

const isNamed = (pattern: RegExp, name: string): boolean => pattern.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, ' '));
const inCentury = (year: number, start: number): number => start + ((((year - start) % 100) + 100) % 100);
const rangeOf = (years: readonly number[]): [number, number] => [Math.min(...years), Math.max(...years)];

/** A century with these years in its middle, which leaves a later batch room on both sides. */
const around = ([first, last]: readonly [number, number]): number => first - Math.floor((99 - (last - first)) / 2);

interface Years {
  /** A year that is written with two digits, or else one that is written in full. */
  readonly short: number | null;
  readonly full: number | null;
  /** For each neighbour, its least and greatest year in those rows. */
  readonly beside: readonly (readonly (number | null)[])[];
}

/** The years of each column. Columns of one format share a scan. */
export async function readYears(
  table: Table,
  columns: readonly DatedColumn[],
  neighbours: readonly Neighbour[],
): Promise<Map<DatedColumn, Years[]>> {
  const found = new Map(columns.map((column) => [column, [] as Years[]]));
  for (const alike of groupsOf(columns, ({ format }) => format)) {
    const { format } = alike[0]!;
    const formats = format.formats.filter((format) => format.includes('%y'));
    const year = (only: Partial<TypedDate>): string => `year(${parseValue('value', { ...format, ...only })})`;
    const texts = stacked(
      table,
      alike.map(({ text }) => text),
      neighbours.map(({ year }, at) => `${year} AS year${at}`),
    );
    const beside = neighbours.map((_, at) => `[min(year${at}), max(year${at})]::DOUBLE[]`);
    const years = `${year({ formats, iso: false })} AS short, ${year({})} AS "full", [${beside.join(', ')}]::DOUBLE[][] AS beside`;
    const query = Table.fromSql(sql`SELECT position, ${rawSql(years)} FROM ${texts} GROUP BY ALL`);
    for (const row of await query.toRows<Years & { position: number }>()) found.get(alike[row.position]!)!.push(row);
  }
  return found;
}

/** The years that a neighbour such as `season` spells out: those that end in the same digits, or are one off. */
function yearsBeside(rows: readonly Years[], index: number, latest: number): number[] | undefined {
  const years = rows.flatMap(({ short, beside }) =>
    beside[index]!.filter((year) => year !== null).map((year) => ({ year, own: inCentury(short!, year - 1) })),
  );
  const agrees =
    years.length >= rows.length && years.every(({ year, own }) => own - year <= 1 && own > 1700 && own <= latest);
  return agrees ? years.map(({ own }) => own) : undefined;
}

/** Whether the usual century has everybody born well after another date of their row, such as an admission. */
function areBornTooLate(rows: readonly Years[], neighbours: readonly Neighbour[]): boolean {
  return neighbours.some(({ name, isDate }, index) => {
    const gaps = rows.flatMap(({ short, beside }) => (beside[index]![1] ? short! - beside[index]![1] : []));
    return isDate && !isNamed(BIRTH, name) && gaps.length > 0 && gaps.every((gap) => gap > 1);
  });
}

/**
 * Finds the century of years with two digits. A neighbour that holds the year decides it. Otherwise, where the usual
 * century reaches far into the future, the past is taken if the dates lie closer together there, or are births.
 */
export function findCentury(column: DatedColumn, all: readonly Years[], neighbours: readonly Neighbour[]): Century {
  const rows = all.filter(({ short }) => short !== null);
  const full = all.flatMap(({ short, full }) => (short === null && full !== null ? full : []));
  const rangeFrom = (start: number, more: readonly number[] = []): [number, number] =>
    rangeOf([...rows.map(({ short }) => inCentury(short!, start)), ...more]);
  const now = new Date().getUTCFullYear();
  const witnesses = neighbours.flatMap(({ name, isDate }, index) => {
    const years = yearsBeside(rows, index, isDate || YEAR.test(name) ? 2199 : now + 50);
    // A price may end in the digits of a year or two by chance.
    return years ? { years, isDate, isSure: new Set(years).size > 2 || YEAR.test(name) } : [];
  });
  const shown = witnesses.find(({ isSure }) => isSure) ?? witnesses.find(({ isDate }) => isDate);
  if (shown) {
    const [first, last] = rangeOf(shown.years);
    if (last - first > 99) return { start: last - 99, guess: rangeFrom(last - 99) };
    if (first >= USUAL_START && last < USUAL_START + 100) return { start: undefined };
    return { start: around([first, last]), ...(!shown.isSure && { guess: [first, last] }) };
  }
  const [first, last] = rangeFrom(USUAL_START);
  const isBirth = isNamed(BIRTH, column.name);
  const doubted: Century = { start: undefined, guess: [first, last] };
  if (last <= now) return isBirth && areBornTooLate(rows, neighbours) ? doubted : { start: undefined };
  const span = (start: number): number => rangeFrom(start, full).reduce((least, greatest) => greatest - least);
  // Of equally good centuries the latest, which is the first here.
  const past = Array.from({ length: now - 1998 }, (_, back) => now - 99 - back).reduce((best, start) =>
    span(start) < span(best) ? start : best,
  );
  // Births around the present are expected ones.
  if (span(past) < span(USUAL_START) || (isBirth && (first < now - 1 || last > now + 2)))
    return { start: around(rangeFrom(past)), guess: rangeFrom(past) };
  const straddles = first >= 2000 && first < now - DECADE && last > now + DECADE / 2 && !isNamed(DEADLINE, column.name);
  return first <= now + 1 && last <= now + NEAR_YEARS && !straddles ? { start: undefined } : doubted;
}

const SHORT_DATE = /^(\d\d)([-/.])(\d\d?)\2([0-2]\d|3[01])\b/;

const spanOf = (days: readonly number[]): number => Math.max(...days) - Math.min(...days);

/** How often the dates step against the direction that most of them take. */
function turnsOf(days: readonly number[]): number {
  const falls = days.filter((day, at) => day < (days[at - 1] ?? day)).length;
  return Math.min(falls, days.length - 1 - falls);
}

/** `21/03/04` is read day first, though in Japan it is a day of 2021. Gives that other format, if it is as likely. */
export function yearFirstFormat({ dayFirst, formats }: TypedDate, texts: readonly string[]): string | undefined {
  const dates = dayFirst ? texts.map((text) => text.trim()).filter(looksLikeDate) : [];
  const parts = dates.map((date) => SHORT_DATE.exec(date));
  if (parts.length === 0 || !parts.every((part) => part !== null)) return undefined;
  const format = formats[0]!.replace(/%[dy]/g, (code) => (code === '%d' ? '%y' : '%d'));
  if (dates.every((date) => /^\d\d[-/]\d\d/.test(date))) return format;
  // Half of Europe writes 04.03.21, so the column must speak for the other order: by its span, or by being sorted.
  const days = (year: number, day: number): number[] =>
    parts.map((part) => Date.UTC(2000 + Number(part[year]), Number(part[3]) - 1, Number(part[day])));
  const [usual, reverse] = [days(4, 1), days(1, 4)];
  const isPast = Math.max(...reverse) < Date.UTC(new Date().getUTCFullYear() + 2, 0);
  const isNarrower = spanOf(reverse) < spanOf(usual);
  const isSorted = dates.length > 12 && turnsOf(reverse) * 2 < turnsOf(usual);
  return isNarrower || (isPast && (isSorted || spanOf(reverse) <= 2 * spanOf(usual))) ? format : undefined;
}
