import { machineMemory } from '../../native/machine-limits.ts';
import { databaseSettings } from '../../table/duckdb/database.ts';
import { CHUNK_ROWS } from '../../table/duckdb/memory-table.ts';
import { fingerprintOf, lineageOf } from '../../table/query/compile.ts';
import type { Relation } from '../../table/query/relation.ts';
import { type Query, resolveRelation, type Scan } from '../../table/query/relation.ts';
import { hasFixedOrder } from '../../table/query/row-order.ts';
import { type Column, column } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';
import { digest } from '../../values/digest.ts';
import { parseSize } from '../../values/format.ts';
import { streamValues } from '../core/select-values.ts';
import { trace, underived } from './derived.ts';
import {
  measureOf,
  presenceOf,
  type Reader,
  readerKey,
  type Texts,
  together,
  type Values,
  type ValuesOf,
} from './readers.ts';
import { keep, take } from './shelf.ts';

// A short table is read from DuckDB once. Its columns then stay in memory for every stage, guard, fold and trial.

/** From about here on, DuckDB's speed on the rows makes up for the cost of its queries. */
const MOST_ROWS = 50_000;
const MOST_CELLS = 30_000_000;

type Scalars = Float64Array | Texts;

/** The bytes that a fit in this process may hold. */
export function fitMemory(): number {
  return parseSize(databaseSettings().memory ?? '') ?? machineMemory();
}

/** What is known of a table whose rows and their order never change. */
interface Known {
  readonly key: string;
  readonly table: Table;
  readonly rowCount: number;
  readonly isShort: boolean;
  readonly columns: Map<string, Scalars>;
  readonly size: { bytes: number };
}

/** Some rows of another table, in its order: those that meet a condition, or those at some positions. */
type Selection = { readonly whole: Table } & ({ readonly condition: Sql } | { readonly positions: Int32Array });

const selections = new WeakMap<Relation, Selection>();

/** Says which rows of another table a table has. All selections from a short table share its columns in memory. */
export function asSelection(table: Table, selection: Selection): Table {
  selections.set(table.relation, selection);
  return table;
}

/** Like `filter`, for a condition on a row's own values. */
export function subset(whole: Table, condition: Sql): Table {
  return asSelection(whole.filter(condition), { whole, condition });
}

const contentKeys = new WeakMap<Query | Scan, string | undefined>();

async function contentKey(step: Query | Scan): Promise<string | undefined> {
  const { steps } = await lineageOf(step);
  if (steps.some((each) => each.kind === 'query' && each.compute) || !(await hasFixedOrder(step))) return undefined;
  const fingerprint = await fingerprintOf(step);
  return fingerprint.opaque
    ? undefined
    : digest([fingerprint, steps.map((each) => each.kind === 'scan' && each.query)]);
}

async function knownOf(table: Table): Promise<Known | undefined> {
  const step = await resolveRelation(table.relation);
  if (!contentKeys.has(step)) contentKeys.set(step, await contentKey(step));
  if (contentKeys.get(step) === undefined) return undefined;
  // Whoever watches these rows must hear of a reading that needs no query, too.
  for (const each of (await lineageOf(step)).steps) if (each.kind === 'scan') each.onRead?.();
  const key = `${contentKeys.get(step)} ${databaseSettings().timeZone}`;
  const kept = take<Known>(key);
  const rowCount = kept?.rowCount ?? (await table.count());
  const cells = rowCount * (await table.schema()).length;
  const isShort = rowCount <= MOST_ROWS && cells <= Math.min(MOST_CELLS, fitMemory() / 64);
  const known = { key, rowCount, columns: new Map(), size: { bytes: 1000 }, ...kept, table, isShort };
  shelve(known);
  return known;
}

function shelve({ table: _, ...known }: Known): void {
  keep(known.key, known, known.size.bytes);
}

async function* stream(table: Table, readers: readonly Reader[]): AsyncGenerator<Values[]> {
  const { expressions, read } = together(readers);
  for await (const chunk of streamValues(table, expressions)) yield read(chunk);
}

/** Arrays of numbers, end to end. */
export function concatenated<Items extends Int32Array | Float64Array>(
  pieces: readonly Items[],
  Kind: new (length: number) => Items,
): Items {
  const numbers = new Kind(pieces.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const piece of pieces) {
    numbers.set(piece, offset);
    offset += piece.length;
  }
  return numbers;
}

function joined(pieces: readonly Scalars[]): Scalars {
  return Array.isArray(pieces[0])
    ? ([] as Texts).concat(...(pieces as Texts[]))
    : concatenated(pieces as Float64Array[], Float64Array);
}

/** Joins batches into whole columns. Without a batch there are no columns. */
export async function collect<Read extends Scalars>(batches: AsyncIterable<readonly Read[]>): Promise<Read[]> {
  let pieces: Read[][] = [];
  for await (const batch of batches) {
    if (pieces.length === 0) pieces = batch.map(() => []);
    for (const [at, values] of batch.entries()) pieces[at]!.push(values);
  }
  return pieces.map((list) => joined(list.splice(0)) as Read);
}

/** The whole columns of a short table, which are shared and must not be changed. One query reads all that are new. */
async function wholeColumns(known: Known, readers: readonly Reader[]): Promise<Scalars[]> {
  const missing = new Map(readers.map((reader) => [readerKey(reader), reader]));
  for (const key of missing.keys()) if (known.columns.has(key)) missing.delete(key);
  if (missing.size > 0) {
    const columns = await collect(stream(known.table, [...missing.values()]) as AsyncIterable<Scalars[]>);
    for (const [at, key] of [...missing.keys()].entries()) known.columns.set(key, columns[at] ?? []);
    known.size.bytes += columns.reduce((sum, values) => sum + bytesOf(values), 0);
    shelve(known);
  }
  return readers.map((reader) => known.columns.get(readerKey(reader))!);
}

function bytesOf(values: Scalars): number {
  if (!Array.isArray(values)) return values.byteLength;
  let bytes = 8 * values.length;
  for (let row = 0; row < values.length; row++) bytes += values[row]?.length ?? 0;
  return bytes;
}

/** A short table, and the positions in it of a table's rows. */
interface Short {
  readonly known: Known;
  readonly rows: Int32Array;
}

async function shortOf(table: Table): Promise<Short | undefined> {
  const part = selections.get(await resolveRelation(table.relation));
  const whole = part && (await shortOf(part.whole));
  if (!whole) {
    const known = await knownOf(table);
    return known?.isShort ? { known, rows: new Int32Array(known.rowCount).map((_, row) => row) } : undefined;
  }
  const { known, rows } = whole;
  if ('positions' in part) return { known, rows: part.positions.map((position) => rows[position]!) };
  const { condition } = part;
  const [isIn] = await wholeColumns(known, [
    measureOf(column('#subset', 'BOOLEAN'), digest(condition.parts), () => condition),
  ]);
  return { known, rows: rows.filter((row) => isIn![row] === 1) };
}

/** Whether this table's columns are kept in memory, so that reading them there is faster than any query. */
export async function isShort(table: Table): Promise<boolean> {
  return (await shortOf(await underived(table))) !== undefined;
}

/** Like `count`, but it computes no derived column, and remembers the count of stored rows. */
export async function countRows(table: Table): Promise<number> {
  const root = await underived(table);
  return (await shortOf(root))?.rows.length ?? (await knownOf(root))?.rowCount ?? root.count();
}

/** A copy of these rows of a column. */
export function gather(values: Scalars, rows: Int32Array): Scalars {
  if (!Array.isArray(values)) return gatherNumbers(values, rows);
  const texts: Texts = new Array(rows.length);
  for (let at = 0; at < rows.length; at++) texts[at] = values[rows[at]!]!;
  return texts;
}

export function gatherNumbers(values: Float64Array, rows: Int32Array): Float64Array {
  const numbers = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) numbers[at] = values[rows[at]!]!;
  return numbers;
}

/** The readers' columns in the table's order, for a batch of rows at a time. */
export async function* scanColumns<const Readers extends readonly Reader[]>(
  table: Table,
  readers: Readers,
): AsyncGenerator<ValuesOf<Readers>> {
  if (readers.length === 0) return;
  const root = await underived(table);
  const short = await shortOf(root);
  const { base, leaves, compute } = await trace(table, readers, { readsTexts: short !== undefined });
  if (!short || base !== root || leaves.some(({ kind }) => kind === 'features')) {
    for await (const values of stream(base, leaves)) yield compute(values) as ValuesOf<Readers>;
    return;
  }
  const columns = await wholeColumns(short.known, leaves);
  for (let first = 0; first < short.rows.length; first += CHUNK_ROWS) {
    const rows = short.rows.subarray(first, first + CHUNK_ROWS);
    yield compute(columns.map((values) => gather(values, rows))) as ValuesOf<Readers>;
  }
}

/** The rows in which a column is null or NaN. */
export async function countMissing(table: Table, column: Column): Promise<number> {
  if (!(await isShort(table))) return table.filter(isMissing(column)).count();
  const [marks] = await readColumns(table, [presenceOf(column)]);
  return marks.reduce((sum, mark) => sum + Number(Number.isNaN(mark)), 0);
}

/** Evaluates expressions in one scan, each into an array of its own, with NaN for null. */
export async function readNumbers(table: Table, expressions: readonly Sql[]): Promise<Float64Array[]> {
  const readers = expressions.map((value, at) => measureOf(column('#value', 'DOUBLE'), String(at), () => value));
  const columns = await collect(stream(table, readers) as AsyncIterable<Float64Array[]>);
  return readers.map((_, at) => columns[at] ?? new Float64Array());
}

/** Whole columns of numbers or texts. */
export async function readColumns<const Readers extends readonly Reader<Scalars>[]>(
  table: Table,
  readers: Readers,
): Promise<ValuesOf<Readers>> {
  const columns = await collect<Scalars>(scanColumns(table, readers));
  return readers.map(
    ({ kind }, at) => columns[at] ?? (kind === 'texts' ? [] : new Float64Array()),
  ) as ValuesOf<Readers>;
}
