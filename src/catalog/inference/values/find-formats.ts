import { rawSql, type Sql, sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { anyFineDigits } from './fine-digits.ts';
import { cleanText, fitsFormat } from './format-sql.ts';
import { guessFormats } from './guess-formats.ts';
import { groupsOf, listsOf } from './many-columns.ts';
import { findUsualMisfits } from './usual-values.ts';
import type { Demand, ValueFormat } from './value-format.ts';

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 60_000;
const LEAST_ROWS = 10;
/** A column that needs more rounds of guessing has no single format. */
const MOST_ROUNDS = 16;
const MOST_TESTS = 100;

export type TextRows = (string | null)[][];

/** How many rows the first guess is made from. */
export function sampleSize(columnCount: number): number {
  return Math.min(SAMPLE_ROWS, Math.max(LEAST_ROWS, Math.ceil(SAMPLE_CELLS / columnCount)));
}

export interface TextColumn {
  /** SQL for the column's text. */
  readonly text: string;
  readonly demand: Demand;
}

export interface Finding {
  /** The formats that fit every row: none for plain text, and two where the column is ambiguous. */
  readonly candidates: readonly ValueFormat[];
  /** The first rows' values, then those that contradicted a guess. */
  readonly seen: readonly string[];
  /** The last value that contradicted a guess. */
  readonly misfit: string | undefined;
  /** The scan met digits that the column's type may drop, which `seen` need not show. */
  readonly hasFineDigits: boolean;
}

class Search {
  readonly seen = new Set<string>();
  readonly verdicts = new Map<string, boolean>();
  misfit: string | undefined;
  hasFineDigits = false;
  readonly column: TextColumn;

  constructor(column: TextColumn) {
    this.column = column;
  }

  guesses(verdict: boolean | undefined): ValueFormat[] {
    const { demand } = this.column;
    const verdictOn = (format: ValueFormat): boolean | undefined => this.verdicts.get(JSON.stringify(format));
    const own = guessFormats(this.seen, demand);
    const mayBeDate = own[0]?.kind !== 'empty' && /^(DATE|TIMESTAMP|$)/.test(demand.sqlType ?? '');
    const dateFormat = mayBeDate && demand.usualDateFormat;
    const asked = dateFormat ? guessFormats(this.seen, { ...demand, dateFormat }) : [];
    const standing = asked.filter((format) => verdictOn(format) !== false);
    return (standing.length > 0 ? standing : own).filter((format) => verdictOn(format) === verdict);
  }

  record(format: ValueFormat, misfit: string | null): void {
    this.verdicts.set(JSON.stringify(format), misfit === null);
    if (misfit === null) return;
    this.seen.add(misfit);
    this.misfit = misfit;
  }
}

const list = (items: readonly string[]): Sql => rawSql(`[${items.join(', ')}]`);
const selectList = (items: readonly string[]) => rawSql(items.map((item, index) => `${item} AS c${index}`).join(', '));

type Guess = readonly [Search, ValueFormat];

/** DuckDB plans a thousand tests slowly, so in a wide table the columns of one format are stacked to share one. */
function stack(guesses: readonly Guess[]): Guess[][] {
  return guesses.length <= MOST_TESTS ? guesses.map((guess) => [guess]) : groupsOf(guesses, ([, format]) => format);
}

/** For each guess, a text that contradicts it, or null. One scan serves them all, and notes fine digits. */
async function findMisfits(table: Table, guesses: readonly Guess[]): Promise<Map<Guess, string | null>> {
  const stacks = stack(guesses);
  const height = Math.max(...stacks.map(({ length }) => length));
  const stacked = (items: readonly unknown[]): string => (height > 1 ? `unnest([${items.join(', ')}])` : `${items[0]}`);
  const texts = stacks.map((alike) => stacked(alike.map(([{ column }]) => column.text)));
  const cleaned = stacks.flatMap((alike, index) => [`c${index}`, cleanText(`c${index}`, alike[0]![1])]);
  const misfits = stacks.map((alike, index) => {
    const [raw, clean] = [`c${2 * index}`, `c${2 * index + 1}`];
    return `min(CASE WHEN ${clean} IS NULL THEN NULL WHEN ${fitsFormat(clean, alike[0]![1])} THEN NULL ELSE ${raw} END)`;
  });
  const fine = stacks.map((alike, index) => `(${anyFineDigits(`c${2 * index + 1}`, alike[0]![1])})::VARCHAR`);
  const level = rawSql(stacked([...Array(height).keys()]));
  const query = sql`
    SELECT ${list([...misfits, ...fine])} FROM (
      SELECT ${selectList(cleaned)}, level FROM (SELECT ${selectList(texts)}, ${level} AS level FROM ${table})
    ) ${rawSql(height > 1 ? 'GROUP BY level ORDER BY level' : '')}`;
  const found = await listsOf(query);
  for (const [index, alike] of stacks.entries())
    for (const [at, [search]] of alike.entries())
      search.hasFineDigits ||= found[at]?.[stacks.length + index] === 'true';
  return new Map(
    stacks.flatMap((alike, index) => alike.map((guess, at) => [guess, found[at]?.[index] ?? null] as const)),
  );
}

/** Like `findMisfits`, but first clears the columns whose values are all usual ones. Only the first scan reads `first`. */
async function findWideMisfits(
  first: Table,
  table: Table,
  guesses: readonly Guess[],
): Promise<Map<Guess, string | null>> {
  const columns = guesses.map(([{ column, seen }, format]) => ({ text: column.text, seen, format }));
  const found = await findUsualMisfits(first, columns);
  const rest = guesses.filter((_, index) => found[index] === undefined);
  const misfits = rest.length > 0 ? await findMisfits(rest.length < guesses.length ? table : first, rest) : undefined;
  return new Map(guesses.map((guess, index) => [guess, found[index] ?? misfits?.get(guess) ?? null]));
}

/** Like `findMisfits`, for when the sample holds every row. It spares a wide table its second scan. */
async function findSeenMisfits(guesses: readonly Guess[]): Promise<Map<Guess, string | null>> {
  const found = new Map<Guess, string | null>();
  for (const alike of stack(guesses)) {
    const format = alike[0]![1];
    const texts = JSON.stringify([...new Set(alike.flatMap(([{ seen }]) => [...seen]))]);
    const [misfits] = await listsOf(sql`
      SELECT list(raw) FILTER (CASE WHEN clean IS NULL THEN false WHEN ${rawSql(fitsFormat('clean', format))} THEN false ELSE true END)
      FROM (SELECT raw, ${rawSql(cleanText('raw', format))} AS clean FROM unnest(from_json(${texts}, '["VARCHAR"]')) AS texts(raw))`);
    const unfit = new Set(misfits);
    for (const guess of alike) found.set(guess, [...guess[0].seen].find((text) => unfit.has(text)) ?? null);
  }
  return found;
}

/**
 * Finds how each column is formatted, over all rows. A guess is made from the first rows and tested by one scan. A value
 * that contradicts it joins the evidence for the next guess, so only untidy columns are scanned again. The first scan
 * reads `checked`, and is made even where nothing is to be tested.
 */
export async function findFormats(
  table: Table,
  columns: readonly TextColumn[],
  checked?: Table,
  sample?: TextRows,
): Promise<Finding[]> {
  const searches = columns.map((column) => new Search(column));
  const rows = sampleSize(columns.length);
  const texts = list(columns.map(({ text }) => text));
  const head = sample ?? (columns.length > 0 ? await listsOf(sql`SELECT ${texts} FROM ${table} LIMIT ${rows}`) : []);
  const isAllSeen = head.length < rows && !checked;
  for (const row of head)
    for (const [index, value] of row.entries()) if (value !== null) searches[index]!.seen.add(value);
  let open = searches;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const guesses = open.flatMap((search) => search.guesses(undefined).map((format) => [search, format] as const));
    if (guesses.length === 0) {
      if (round === 0) await checked?.count();
      break;
    }
    const first = (round === 0 && checked) || table;
    const misfits = await (guesses.length <= MOST_TESTS
      ? findMisfits(first, guesses)
      : isAllSeen
        ? findSeenMisfits(guesses)
        : findWideMisfits(first, table, guesses));
    for (const [[search, format], misfit] of misfits) search.record(format, misfit);
    open = [...new Set(guesses.filter((guess) => misfits.get(guess) !== null).map(([search]) => search))];
  }
  return searches.map((search) => ({
    candidates: search.guesses(true),
    seen: [...search.seen],
    misfit: search.misfit,
    hasFineDigits: search.hasFineDigits,
  }));
}
