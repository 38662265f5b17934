import { listNames, UserError, unknownName } from '../errors/user-error.ts';
import { describeValue } from './literal.ts';
import { rowHash } from './row-hash.ts';
import {
  type Column,
  columnNames,
  column as columnOf,
  findColumn,
  foldName,
  isNumeric,
  requireColumn,
  type Schema,
} from './schema.ts';
import { nameList, type Queryable, rawSql, Sql, sql } from './sql.ts';
import { comparable } from './time.ts';
import { commonOfColumns, widened } from './types/common-type.ts';

// The SQL of each of Table's verbs, from its input and that input's schema.

export interface Input {
  readonly table: Queryable;
  readonly schema: Schema;
}

export type NamedExpressions = Readonly<Record<string, Sql>>;
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
export interface WindowSpec {
  readonly partitionBy?: readonly string[];
  readonly orderBy?: readonly (string | Sql)[];
  /** Such as sql`rows between 6 preceding and current row`. */
  readonly frame?: Sql;
}

const JOIN_TYPES: readonly JoinType[] = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

export function requireSql(value: unknown, what: string): Sql {
  if (value instanceof Sql) return value;
  throw new UserError(
    `${what} must be written with the sql tag, as in sql\`age > 18\`, but is ${describeValue(value)}.`,
  );
}

function checkedNames(schema: Schema, names: readonly string[]): Sql {
  return nameList(names.map((name) => requireColumn(schema, name).name));
}

function terms(schema: Schema, items: readonly (string | Sql)[]): Sql {
  return sql.join(
    items.map((item) => (typeof item === 'string' ? checkedNames(schema, [item]) : requireSql(item, 'an order'))),
  );
}

function aliased(expressions: NamedExpressions): Sql[] {
  return Object.entries(expressions).map(([name, value]) => sql`${requireSql(value, name)} AS ${sql.id(name)}`);
}

export function select({ table, schema }: Input, items: readonly (string | Sql | NamedExpressions)[]): Sql {
  if (items.length === 0) throw new UserError('select needs at least one column.');
  const columns = items.flatMap((item) => {
    if (typeof item === 'string') return [checkedNames(schema, [item])];
    if (Array.isArray(item)) throw new UserError('select takes names one by one: write select(...names).');
    return item instanceof Sql ? [item] : aliased(item);
  });
  return sql`SELECT ${sql.join(columns)} FROM ${table}`;
}

/** A column that exists is replaced where it stands, and the others are added at the end. */
export function withColumns({ table, schema }: Input, columns: ReadonlyMap<string, Sql>): Sql {
  const [replaced, added] = [[], []] as [Sql[], Sql[]];
  for (const [name, value] of columns)
    (findColumn(schema, name) ? replaced : added).push(sql`${value} AS ${sql.id(name)}`);
  const kept = replaced.length > 0 ? sql`* REPLACE (${sql.join(replaced)})` : sql`*`;
  return sql`SELECT ${sql.join([kept, ...added])} FROM ${table}`;
}

export function drop({ table, schema }: Input, names: readonly string[]): Sql {
  const dropped = [...new Set(names)];
  const kept = dropped.length > 0 ? sql`* EXCLUDE (${checkedNames(schema, dropped)})` : sql`*`;
  if (dropped.length === schema.length) throw new UserError('drop would leave no column.');
  return sql`SELECT ${kept} FROM ${table}`;
}

export function rename({ table, schema }: Input, names: ReadonlyMap<string, string>): Sql {
  for (const name of names.keys()) requireColumn(schema, name);
  const columns = schema.map(({ name }) => sql`${sql.id(name)} AS ${sql.id(names.get(name) ?? name)}`);
  return sql`SELECT ${sql.join(columns)} FROM ${table}`;
}

export function distinct({ table, schema }: Input, names: readonly string[]): Sql {
  if (names.length === 0) return sql`SELECT DISTINCT * FROM ${table}`;
  // Ordered, so that the row that stands for its group is the same in every run.
  return sql`SELECT DISTINCT ON (${checkedNames(schema, names)}) * FROM ${table} ORDER BY ALL`;
}

/** NaN counts as missing, as it does in Spark and pandas. */
export function isMissing({ name, type }: Column): Sql {
  return type === 'double' ? sql`coalesce(isnan(${sql.id(name)}), true)` : sql`(${sql.id(name)} IS NULL)`;
}

export function dropNulls({ table, schema }: Input, names: readonly string[]): Sql {
  const columns = names.length > 0 ? names.map((name) => requireColumn(schema, name)) : schema;
  return sql`SELECT * FROM ${table} WHERE NOT (${sql.join(columns.map(isMissing), sql` OR `)})`;
}

export type Filler = string | number | boolean | bigint | Date;

function fits(value: Filler, column: Column): boolean {
  if (value instanceof Date) return column.type === 'date' || column.type === 'timestamp';
  return typeof value === 'number' || typeof value === 'bigint' ? isNumeric(column) : column.type === typeof value;
}

export function fillNulls(input: Input, fill: Filler | Readonly<Record<string, Filler>>): Sql {
  const fills =
    typeof fill === 'object' && !(fill instanceof Date)
      ? Object.entries(fill).map(([name, value]) => [requireColumn(input.schema, name), value] as const)
      : input.schema.filter((column) => fits(fill, column)).map((column) => [column, fill] as const);
  const columns = fills.map(([column, value]) => {
    if (!fits(value, column)) {
      throw new UserError(
        `fillNulls cannot put ${describeValue(value)} into the ${column.type} column "${column.name}".`,
      );
    }
    // With an even number of mentions of the column, DuckDB's hashes of these expressions would all collide.
    const own = sql.id(column.name);
    const filled = sql`CASE WHEN ${own} IS NULL THEN ${value} WHEN isnan(${own}) THEN ${value} ELSE ${own} END`;
    return [column.name, column.type === 'double' ? filled : sql`coalesce(${own}, ${value})`] as const;
  });
  return withColumns(input, new Map(columns));
}

/** Whether two columns can be compared without a cast that may change a value, as of `007` to 7. */
export function areComparable(a: Column, b: Column): boolean {
  return a.type === b.type || (isNumeric(a) && isNumeric(b) && a.type !== 'double' && b.type !== 'double');
}

function mismatch(a: Column, b: Column): [string, string] {
  return a.type === b.type ? [a.sqlType, b.sqlType] : [a.type, b.type];
}

export function join(left: Input, right: Input, on: readonly string[], how: JoinType): Sql {
  if (!JOIN_TYPES.includes(how)) throw unknownName('join type', how, JOIN_TYPES);
  const keys = on.map((name) => {
    const [a, b] = [requireColumn(left.schema, name), requireColumn(right.schema, name)];
    const [l, r] = [sql`l.${sql.id(name)}`, sql`r.${sql.id(name)}`];
    const common = areComparable(a, b) && commonOfColumns(a, b);
    if (common) {
      const either = sql`coalesce(${widened(a, l, common, 'join')}, ${widened(b, r, common, 'join')})`;
      const value = how === 'full' ? either : how === 'right' ? r : l;
      return { name, isAlike: a.sqlType === b.sqlType, value, match: sql.join(comparable([a, l], [b, r]), sql` = `) };
    }
    const [own, other] = mismatch(a, b);
    throw new UserError(`the join key "${name}" is ${own} on the left and ${other} on the right. Cast one side.`);
  });
  const taken = new Set(columnNames(left.schema).map(foldName));
  const shared = columnNames(right.schema).filter((name) => !on.includes(name) && taken.has(foldName(name)));
  if (shared.length > 0 && how !== 'semi' && how !== 'anti') {
    throw new UserError(`both sides of the join have ${listNames(shared)}. Rename or drop them on one side.`);
  }
  const sides = sql`${left.table} l ${rawSql(how)} JOIN ${right.table} r`;
  if (keys.every(({ isAlike }) => isAlike)) return sql`SELECT * FROM ${sides} USING (${nameList(on)})`;
  // The columns that USING gives, without its casts.
  const own = columnNames(left.schema).map(
    (name) => sql`${keys.find((key) => key.name === name)?.value ?? sql`l.${sql.id(name)}`} AS ${sql.id(name)}`,
  );
  const added = how === 'semi' || how === 'anti' ? [] : columnNames(right.schema).filter((name) => !on.includes(name));
  const columns = [...own, ...added.map((name) => sql`r.${sql.id(name)}`)];
  return sql`SELECT ${sql.join(columns)} FROM ${sides} ON ${sql.join(
    keys.map(({ match }) => match),
    sql` AND `,
  )}`;
}

export function aggregate({ table, schema }: Input, keys: readonly string[], aggregates: NamedExpressions): Sql {
  if (keys.length === 0) return sql`SELECT ${sql.join(aliased(aggregates))} FROM ${table}`;
  const groups = checkedNames(schema, keys);
  return sql`SELECT ${sql.join([groups, ...aliased(aggregates)])} FROM ${table} GROUP BY ${groups}`;
}

export function window(
  input: Input,
  { partitionBy = [], orderBy = [], frame }: WindowSpec,
  calls: NamedExpressions,
): Sql {
  const partition = partitionBy.length > 0 ? sql`PARTITION BY ${checkedNames(input.schema, partitionBy)}` : sql``;
  const order = orderBy.length > 0 ? sql`ORDER BY ${terms(input.schema, orderBy)}` : sql``;
  const over = sql`OVER (${partition} ${order} ${frame ?? sql``})`;
  const columns = Object.entries(calls).map(([name, call]) => [name, sql`${requireSql(call, name)} ${over}`] as const);
  return withColumns(input, new Map(columns));
}

export function union(first: Input, others: readonly Input[]): Sql {
  const names = columnNames(first.schema);
  for (const { schema } of others) {
    const odd = [...names, ...columnNames(schema)].filter(
      (name) => !findColumn(schema, name) || !findColumn(first.schema, name),
    );
    if (odd.length > 0) throw new UserError(`only one side of the union has ${listNames(odd)}. Add or drop them.`);
  }
  const types = first.schema.map((a) =>
    others.reduce((sqlType, { schema }) => {
      const b = requireColumn(schema, a.name);
      const common = commonOfColumns(columnOf(a.name, sqlType), b);
      if (common) return common;
      const [own, other] = mismatch(a, b);
      throw new UserError(`"${a.name}" is ${own} on one side of the union and ${other} on the other. Cast one.`);
    }, a.sqlType),
  );
  const selects = [first, ...others].map(({ table, schema }) => {
    const columns = names.map(
      (name, at) => sql`${widened(requireColumn(schema, name), sql.id(name), types[at]!, 'union')} AS ${sql.id(name)}`,
    );
    return sql`SELECT ${sql.join(columns)} FROM ${table}`;
  });
  return sql.join(selects, sql` UNION ALL `);
}

export function orderBy({ table, schema }: Input, items: readonly (string | Sql)[]): Sql {
  return sql`SELECT * FROM ${table} ORDER BY ${terms(schema, items)}`;
}

export function sample({ table, schema }: Input, fraction: number, seed: number): Sql {
  if (!(fraction >= 0 && fraction <= 1)) throw new UserError(`sample takes a fraction from 0 to 1, not ${fraction}.`);
  return sql`SELECT * FROM ${table} WHERE ${rowHash(columnNames(schema), seed)} < ${fraction}`;
}
