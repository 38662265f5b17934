import type { DuckDBValue } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import { offsetAt } from '../../values/clock.ts';
import { databaseSettings } from '../duckdb/database.ts';
import { streamChunks } from '../duckdb/execute.ts';
import { memoryTable } from '../duckdb/memory-table.ts';
import { describeValue, quoteName } from '../literal.ts';
import { bind } from '../query/bind.ts';
import type { Relation, Scan } from '../query/relation.ts';
import { type Column, findColumn, type Schema } from '../schema.ts';
import { Sql, sql } from '../sql.ts';
import { isTime } from '../time.ts';
import { ZONED } from '../types/sql-type.ts';
import { UnknownColumns } from './borrowed-columns.ts';
import { KeptValues, needsKeeping } from './kept-values.ts';
import { portableRelation, type Row, RowWriter, readRows, rowsOfChunk, selectFrom, writeRows } from './rows.ts';

export type BatchFunction = (rows: Row[]) => readonly Row[] | Promise<readonly Row[]>;
type RowFunction = (row: Row) => Row | null | Promise<Row | null>;

/** The rows that a function returned and, as far as is known, the place of the row that each was made from. */
type Mapping = (rows: Row[]) => Promise<{ results: readonly Row[]; origins: readonly (number | undefined)[] }>;

/** What a function returned. A value that it handed back unchanged is not in its column, but in one beside it. */
interface Mapped {
  readonly scan: Scan;
  readonly names: readonly string[];
  /** The columns with a value that the function made, and those with one that it handed back. */
  readonly made: ReadonlySet<string>;
  readonly kept: ReadonlySet<string>;
}

const keptName = (name: string): string => `cairnml kept ${name}`;

/**
 * A column of times without a zone keeps its type, and takes a Date as its reading in UTC. So a Date that came from the
 * input `rows` is turned into that form. Call this before the function can change those rows.
 */
function readingsFor(schema: Schema, rows: readonly Row[]): (result: Row) => Row {
  const { timeZone } = databaseSettings();
  const times = schema.filter(isTime);
  const plain = times.filter(({ sqlType }) => sqlType !== ZONED);
  if (timeZone === 'UTC' || plain.length === 0) return (result) => result;
  const zoned = new Set(times.flatMap(({ name, sqlType }) => (sqlType === ZONED ? rows.map((row) => row[name]) : [])));
  const readingOf = (date: Date): Date =>
    new Date(date.getTime() + (zoned.has(date) ? offsetAt(date.getTime(), timeZone) : 0));
  return (result) => {
    const readings = plain.flatMap(({ name }) =>
      result?.[name] instanceof Date ? [[name, readingOf(result[name])]] : [],
    );
    return readings.length > 0 ? { ...result, ...Object.fromEntries(readings) } : result;
  };
}

async function run(input: Relation, schema: Schema, mapping: Mapping): Promise<Mapped> {
  const watched = [...schema.entries()].filter(([, column]) => needsKeeping(column));
  const [writer, kept] = [new RowWriter(), new Set<string>()];
  const scan = await memoryTable(async (table) => {
    for await (const chunk of streamChunks(await portableRelation(input))) {
      const originals = new Map(watched.map(([index]) => [index, chunk.originals(index)]));
      const rows = rowsOfChunk(chunk, schema, originals);
      const columns = watched.map(([index, { name }]) => {
        const { type, values } = originals.get(index)!;
        return new KeptValues(
          name,
          type,
          values,
          rows.map((row) => row[name]),
        );
      });
      const withReadings = readingsFor(schema, rows);
      const { results, origins } = await mapping(rows);
      const beside = columns.map((column) => {
        const values: DuckDBValue[] = results.map((row, at) => column.originalOf(row?.[column.name], origins[at]));
        if (values.some((value) => value !== null)) kept.add(column.name);
        return { name: keptName(column.name), type: column.type, values, replaces: column.name };
      });
      await writer.write(table, results.map(withReadings), beside);
    }
    if (writer.names.length > 0) return undefined;
    throw new UnknownColumns();
  });
  return { scan, names: writer.names, made: new Set(writer.names.filter((name) => writer.hasValues(name))), kept };
}

function staysTime(before: Column | undefined, after: Column): before is Column {
  return after.type === 'timestamp' && (before?.type === 'timestamp' || before?.type === 'date');
}

/** Where a function changed only some values of a column, all of them take the type that JavaScript gives. */
async function withMixedColumns(scan: Scan, names: readonly string[]): Promise<Relation> {
  if (names.length === 0) return scan;
  const pairs = [...names, ...names.map(keptName)].map((name) => ({ name, value: quoteName(name) }));
  async function* merged(): AsyncGenerator<Row[]> {
    for await (const rows of readRows(selectFrom(scan, pairs))) {
      yield rows.map((row) => Object.fromEntries(names.map((name) => [name, row[name] ?? row[keptName(name)]])));
    }
  }
  const mixed = await memoryTable((table) => writeRows(table, merged()).then(() => undefined));
  const [a, b] = [scan, mixed].map((relation) => new Sql([{ kind: 'table', relation }]));
  const others = sql`a.* EXCLUDE (${sql.join(names.map(sql.id))})`;
  return { kind: 'query', parts: sql`SELECT ${others}, b.* FROM ${a} a POSITIONAL JOIN ${b} b`.parts };
}

async function mapWith(input: Relation, mapping: Mapping): Promise<Relation> {
  const schema = await bind(input);
  const { scan, names, made, kept } = await run(input, schema, mapping);
  const written = await bind(scan);
  const mixed = names.filter(
    (name) => made.has(name) && kept.has(name) && !staysTime(findColumn(schema, name), findColumn(written, name)!),
  );
  const rows = await withMixedColumns(scan, mixed);
  const result = await bind(rows);
  // JavaScript has one number and one Date, so a column that passes through gets its old type back.
  const restored = (name: string): string => {
    const [before, after, value] = [findColumn(schema, name), findColumn(result, name)!, quoteName(name)];
    if (before && !made.has(name) && needsKeeping(before)) return quoteName(keptName(name));
    if (before && !made.has(name) && before.type !== 'vector') return `NULL::${before.sqlType}`;
    if (before?.type === 'double' && after.type === 'integer') return `${value}::DOUBLE`;
    if (!staysTime(before, after)) return value;
    const time = before.sqlType === ZONED ? value : `timezone('UTC', ${value})::${before.sqlType}`;
    return `coalesce(${quoteName(keptName(name))}, ${time})`;
  };
  return selectFrom(
    rows,
    names.map((name) => ({ name, value: restored(name) })),
  );
}

/** Runs a function over every batch of rows, now, and keeps what it returns. */
export function mapBatches(input: Relation, transform: BatchFunction): Promise<Relation> {
  return mapWith(input, async (rows) => {
    const places = new Map(rows.map((row, place) => [row, place]));
    const results = await transform(rows);
    if (!Array.isArray(results)) throw new UserError(`mapBatches must return rows, not ${describeValue(results)}.`);
    return { results, origins: results.map((row) => places.get(row)) };
  });
}

/** Runs a function on every row. The function returns null to drop the row. */
export function mapRows(input: Relation, transform: RowFunction): Promise<Relation> {
  return mapWith(input, async (rows) => {
    const all = await Promise.all(rows.map((row) => transform(row)));
    const origins = [...all.keys()].filter((place) => all[place] !== null);
    return { results: origins.map((place) => all[place]!), origins };
  });
}
