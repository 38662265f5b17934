import { cast, convertValue, type ScalarConversion } from '../convert/convert-value.ts';
import { quoteText } from '../literal.ts';
import { type Column, column, foldName, isNumeric } from '../schema.ts';
import { rawSql, type Sql, sql } from '../sql.ts';
import { listType, mapType, parseType, type SqlType, scalarType, structType, ZONED } from './sql-type.ts';

// DuckDB's own choice of a type for two columns may round: it makes 0.49 beside a DECIMAL(38,0) a 0.

/** Narrowest first: the bits of each type's magnitude, and the digits of its largest value. */
const INTEGERS = new Map([
  ['BOOLEAN', { bits: 1, digits: 1, isSigned: false }],
  ['TINYINT', { bits: 7, digits: 3, isSigned: true }],
  ['UTINYINT', { bits: 8, digits: 3, isSigned: false }],
  ['SMALLINT', { bits: 15, digits: 5, isSigned: true }],
  ['USMALLINT', { bits: 16, digits: 5, isSigned: false }],
  ['INTEGER', { bits: 31, digits: 10, isSigned: true }],
  ['UINTEGER', { bits: 32, digits: 10, isSigned: false }],
  ['BIGINT', { bits: 63, digits: 19, isSigned: true }],
  ['UBIGINT', { bits: 64, digits: 20, isSigned: false }],
  ['HUGEINT', { bits: 127, digits: 39, isSigned: true }],
  ['UHUGEINT', { bits: 128, digits: 39, isSigned: false }],
]);
const WIDEST_DECIMAL = 38;
/** A number of so many digits comes back from a double unchanged. */
const DOUBLE_DIGITS = 15;
const FIT_A_FLOAT = /^(FLOAT|BOOLEAN|U?(TINY|SMALL)INT)$/;
/** In each, the later of two types is taken for both. */
const ORDERS = [
  ['DATE', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP', 'TIMESTAMP_NS', ZONED],
  ['TIME', 'TIME_NS'],
  ['VARCHAR', 'BLOB'],
  ['FLOAT', 'DOUBLE'],
];

/** The digits before and after the point, of an integer or decimal type. */
function digitsOf(type: string): { whole: number; scale: number } | undefined {
  const decimal = /^DECIMAL\((\d+),(\d+)\)$/.exec(type);
  if (decimal) return { whole: Number(decimal[1]) - Number(decimal[2]), scale: Number(decimal[2]) };
  return INTEGERS.has(type) ? { whole: INTEGERS.get(type)!.digits, scale: 0 } : undefined;
}

function commonNumber(a: string, b: string): string | undefined {
  const integers = [INTEGERS.get(a), INTEGERS.get(b)];
  if (integers.every((each) => each !== undefined)) {
    const holdsBoth = ([, { bits, isSigned }]: [string, (typeof integers)[0]]): boolean =>
      integers.every((each) => each.bits <= bits && (isSigned || !each.isSigned));
    return [...INTEGERS].find(holdsBoth)?.[0] ?? 'HUGEINT';
  }
  const [left, right] = [digitsOf(a), digitsOf(b)];
  if (left && right) {
    const scale = Math.max(left.scale, right.scale);
    return `DECIMAL(${Math.min(WIDEST_DECIMAL, Math.max(left.whole, right.whole) + scale)},${scale})`;
  }
  if (!(left ?? right) || !/^(FLOAT|DOUBLE)$/.test(left ? b : a)) return undefined;
  return FIT_A_FLOAT.test(a) && FIT_A_FLOAT.test(b) ? 'FLOAT' : 'DOUBLE';
}

function commonScalar(a: string, b: string): string | undefined {
  const order = ORDERS.find((types) => types.includes(a) && types.includes(b));
  if (order) return order.indexOf(a) > order.indexOf(b) ? a : b;
  const hasText = [a, b].some((type) => column('', type).type === 'string' || type === 'BIGNUM');
  return commonNumber(a, b) ?? (hasText ? 'VARCHAR' : undefined);
}

function isNumber(type: string): boolean {
  return digitsOf(type) !== undefined || type === 'FLOAT' || type === 'DOUBLE';
}

function common(a: SqlType, b: SqlType): SqlType | undefined {
  if (a.sql === b.sql) return a;
  const both = commonScalar(a.sql, b.sql);
  if (both) return scalarType(both);
  // A column of nothing but nulls is often saved as numbers. One that has a value is refused when it is read.
  if (isNumber(a.sql) || isNumber(b.sql)) return isNumber(a.sql) ? b : a;
  if (a.kind === 'list' && b.kind === 'list') {
    const item = common(a.item, b.item);
    return item && listType(item, a.size === b.size ? a.size : undefined);
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [common(a.key, b.key), common(a.value, b.value)];
    return key && value && mapType(key, value);
  }
  if (a.kind !== 'struct' || b.kind !== 'struct') return undefined;
  const fields = new Map(a.fields);
  for (const [name, type] of b.fields) {
    const both = common(fields.get(name) ?? type, type);
    if (!both) return undefined;
    fields.set(name, both);
  }
  return new Set([...fields.keys()].map(foldName)).size === fields.size ? structType([...fields]) : undefined;
}

/** The type for the values of all these, if they mix. Where none holds every value, {@link widen} checks each. */
export function commonSqlType(sqlTypes: readonly string[]): string | undefined {
  const [first, ...others] = [...new Set(sqlTypes)];
  if (others.length === 0) return first;
  return others.reduce<SqlType | undefined>((all, type) => all && common(all, parseType(type)), parseType(first!))?.sql;
}

/** The same for two columns of one kind, such as numbers or times. Text does not mix with numbers here. */
export function commonOfColumns(a: Column, b: Column): string | undefined {
  return a.type === b.type || (isNumeric(a) && isNumeric(b)) ? commonSqlType([a.sqlType, b.sqlType]) : undefined;
}

/** SQL for the converted value, which is null where it would not be the same. Undefined where it always is. */
function ifUnchanged(value: string, from: string, to: string): string | undefined {
  const [source, target] = [digitsOf(from), digitsOf(to)];
  if (isNumber(from) && !isNumber(to) && to !== 'VARCHAR') return `NULL::${to}`;
  if (source && to === 'DOUBLE' && source.whole + source.scale > DOUBLE_DIGITS) {
    // Through text, which gives the nearest double, and its shortest digits on the way back.
    const double = INTEGERS.has(from) ? `${value}::DOUBLE` : `${value}::VARCHAR::DOUBLE`;
    const back = INTEGERS.has(from) ? double : `${double}::VARCHAR`;
    return `CASE WHEN TRY_CAST(${back} AS ${from}) = ${value} THEN ${double} END`;
  }
  if (from === 'TIMESTAMP_NS' && (to === ZONED || to === 'TIMESTAMP')) {
    return `CASE WHEN ${value}::TIMESTAMP::TIMESTAMP_NS = ${value} THEN ${value}::TIMESTAMP::${to} END`;
  }
  if (to.startsWith('TIMESTAMP')) return `try(${value}::TIMESTAMP::${to})`;
  const mayOverflow = source && target && (source.whole > target.whole || from === 'UHUGEINT');
  return mayOverflow ? `TRY_CAST(${value} AS ${to})` : undefined;
}

/** SQL for a column's value as a common type. A value that would change stops the query, with the column's name. */
export function widen(value: string, from: string, to: string, name: string, fix: string): string {
  const scalar: ScalarConversion = (part, source, target) => {
    if (source === 'VARCHAR' && target === 'BLOB') return `encode(${part})`;
    const converted = ifUnchanged(part, source, target);
    if (!converted) return cast(part, source, target);
    const [before, after] = [`column ${JSON.stringify(name)} holds `, `, which would change as ${target}. ${fix}`];
    const refusal = `error(concat(${quoteText(before)}, ${part}, ${quoteText(after)}))`;
    return `CASE WHEN ${part} IS NOT NULL THEN coalesce(${converted}, ${refusal}) END`;
  };
  return from === to ? value : convertValue(value, parseType(from), parseType(to), scalar);
}

/** {@link widen} for a value of a column that meets another in a join or a union. */
export function widened({ name, sqlType }: Column, value: Sql, common: string, meeting: 'join' | 'union'): Sql {
  const fix = `The sides of the ${meeting} differ in type. Cast one.`;
  return sql.join(widen('\0', sqlType, common, name, fix).split('\0').map(rawSql), value);
}
