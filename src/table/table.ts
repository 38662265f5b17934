import type { Table as ArrowTable } from 'apache-arrow';
import { UserError } from '../errors/user-error.ts';
import { digest } from '../values/digest.ts';
import { borrowingColumns } from './convert/borrowed-columns.ts';
import { type BatchFunction, mapBatches, mapRows } from './convert/map-batches.ts';
import { type Row, readRows, writeRows } from './convert/rows.ts';
import { memoryTable } from './duckdb/memory-table.ts';
import { describeValue } from './literal.ts';
import { bind } from './query/bind.ts';
import type { Query, Relation } from './query/relation.ts';
import { type ColumnMeta, findColumn, type Schema } from './schema.ts';
import { Queryable, Sql, sql } from './sql.ts';
import * as verbs from './verbs.ts';

export interface NewColumn {
  readonly name: string;
  readonly value: Sql;
  readonly meta?: ColumnMeta;
}

function lazily(make: () => Promise<Relation>): Table {
  let made: Promise<Relation> | undefined;
  return new Table({ kind: 'deferred', resolve: () => (made ??= make()) });
}

function query({ parts }: Sql, meta?: Query['meta']): Table {
  return new Table({ kind: 'query', parts, meta });
}

function withoutMeta(names: readonly string[]): Query['meta'] {
  return new Map(names.map((name) => [name, undefined]));
}

async function inputOf(table: Table): Promise<verbs.Input> {
  return { table, schema: await table.schema() };
}

/** A lazy, immutable table. Verbs describe a query, and DuckDB runs it whole when rows are asked for. */
export class Table extends Queryable {
  /** A table from a query, which may read other tables. */
  static fromSql(text: Sql): Table {
    return query(verbs.requireSql(text, 'a query'));
  }

  /** A table from objects. A key that a row lacks is null. */
  static fromRows(rows: readonly Row[]): Table {
    if (!Array.isArray(rows)) throw new UserError(`fromRows takes an array of objects, not ${describeValue(rows)}.`);
    const snapshot = rows.map((row) => (row?.constructor === Object ? { ...row } : row));
    return lazily(() =>
      memoryTable(async (writer) => {
        const names = await writeRows(writer, [snapshot]);
        if (names.length > 0) return digest([names, snapshot]);
        throw new UserError('fromRows needs at least one row to find the columns. For no rows, add .limit(0).');
      }),
    );
  }

  static fromArrow(table: ArrowTable): Table {
    return lazily(async () => (await import('./convert/from-arrow.ts')).fromArrow(table));
  }

  /** The columns. This checks the query, and reads no rows unless the table comes from a row function. */
  schema(): Promise<Schema> {
    return bind(this.relation);
  }

  /** A table that is built from this one's columns, once they are known. */
  withSchema(build: (schema: Schema) => Table | Sql | Promise<Table | Sql>): Table {
    return lazily(async () => {
      const built = await build(await this.schema());
      return (built instanceof Sql ? query(built) : built).relation;
    });
  }

  #verb(toSql: (input: verbs.Input) => Sql | Promise<Sql>, meta?: Query['meta']): Table {
    return this.withSchema(async (schema) => query(await toSql({ table: this, schema }), meta));
  }

  /** Keeps columns by name, and computes others: select('id', { total: sql`price * count` }). */
  select(...columns: readonly (string | Sql | verbs.NamedExpressions)[]): Table {
    const computed = columns.flatMap((item) => (item?.constructor === Object ? Object.keys(item) : []));
    return this.#verb((input) => verbs.select(input, columns), withoutMeta(computed));
  }

  filter(condition: Sql): Table {
    return query(sql`SELECT * FROM ${this} WHERE ${verbs.requireSql(condition, 'a filter')}`);
  }

  /** Adds or replaces a column, with an expression or a constant. */
  withColumn(name: string, value: Sql | verbs.Filler | null): Table {
    return this.withColumns([{ name, value: sql`${value}` }]);
  }

  /** Adds or replaces several columns at once. Each expression sees this table's columns. */
  withColumns(columns: readonly NewColumn[]): Table {
    const values = new Map(columns.map(({ name, value }) => [name, value]));
    return this.#verb(
      (input) => verbs.withColumns(input, values),
      new Map(columns.map(({ name, meta }) => [name, meta])),
    );
  }

  drop(...names: readonly string[]): Table {
    return this.#verb((input) => verbs.drop(input, names));
  }

  /** `rename({ oldName: 'newName' })` */
  rename(names: Readonly<Record<string, string>>): Table {
    const renames = new Map(Object.entries(names));
    return this.withSchema((schema) => {
      const meta = new Map([...renames].map(([from, to]) => [to, findColumn(schema, from)?.meta]));
      return query(verbs.rename({ table: this, schema }, renames), meta);
    });
  }

  /** Drops repeated rows. With names, keeps the first row in sort order for each combination of those columns. */
  distinct(...names: readonly string[]): Table {
    return this.#verb((input) => verbs.distinct(input, names));
  }

  /** Drops the rows with a null or NaN in any of these columns, or in any column. */
  dropNulls(...names: readonly string[]): Table {
    return this.#verb((input) => verbs.dropNulls(input, names));
  }

  /** Replaces null and NaN, by column, or in every column of the value's type. */
  fillNulls(fill: verbs.Filler | Readonly<Record<string, verbs.Filler>>): Table {
    return this.#verb((input) => verbs.fillNulls(input, fill));
  }

  join(other: Table, on: string | readonly string[], how: verbs.JoinType = 'inner'): Table {
    return this.#verb(async (input) => verbs.join(input, await inputOf(other), [on].flat(), how));
  }

  /** groupBy('customer').agg({ spend: sql`sum(total)` }) */
  groupBy(...keys: readonly string[]): { agg(aggregates: verbs.NamedExpressions): Table } {
    return {
      agg: (aggregates) =>
        this.#verb((input) => verbs.aggregate(input, keys, aggregates), withoutMeta(Object.keys(aggregates))),
    };
  }

  /** window({ partitionBy: ['store'], orderBy: ['week'] }, { lastWeek: sql`lag(sales)` }) */
  window(spec: verbs.WindowSpec, calls: verbs.NamedExpressions): Table {
    return this.#verb((input) => verbs.window(input, spec, calls), withoutMeta(Object.keys(calls)));
  }

  /** Appends the rows of other tables, matching columns by name. Repeated rows stay. */
  union(...others: readonly Table[]): Table {
    return this.#verb(async (input) => verbs.union(input, await Promise.all(others.map(inputOf))));
  }

  /** orderBy('store', sql`sales desc`) */
  orderBy(...terms: readonly (string | Sql)[]): Table {
    return this.#verb((input) => verbs.orderBy(input, terms));
  }

  limit(count: number): Table {
    if (!Number.isSafeInteger(count) || count < 0) throw new UserError(`limit takes a whole number, not ${count}.`);
    return query(sql`SELECT * FROM ${this} LIMIT ${count}`);
  }

  /** About this fraction of the rows, chosen by their values and the seed, so the same ones in every run. */
  sample(fraction: number, seed = 0): Table {
    return this.#verb((input) => verbs.sample(input, fraction, seed));
  }

  /** Runs a function on each row. It returns the new row, or null to drop it. Far slower than SQL. */
  mapRows(transform: (row: Row) => Row | null | Promise<Row | null>): Table {
    return lazily(borrowingColumns(transform, () => mapRows(this.relation, transform)));
  }

  /** Runs a function on batches of up to 2,048 rows. It may return more rows or fewer. */
  mapBatches(transform: BatchFunction): Table {
    return lazily(borrowingColumns(transform, () => mapBatches(this.relation, transform)));
  }

  async count(): Promise<number> {
    const [row] = await query(sql`SELECT count(*) AS n FROM ${this}`).toRows();
    return row!.n;
  }

  /** The rows in batches, without holding them all. */
  batches(): AsyncIterable<Row[]> {
    return readRows(this.relation);
  }

  /** All rows as objects. An integer beyond 2^53 is a bigint, a date is a Date and a dense vector is an array. */
  async toRows<T = Row>(): Promise<T[]> {
    const batches: Row[][] = [];
    for await (const rows of this.batches()) batches.push(rows);
    return batches.flat() as T[];
  }

  async toArrow(): Promise<ArrowTable> {
    return (await import('./convert/to-arrow.ts')).toArrow(this.relation);
  }
}
