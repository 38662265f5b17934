import * as duckdb from '@duckdb/node-api';
import { type DuckDBType, DuckDBTypeId, type DuckDBValue } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import { instantAt, isClockReading } from '../../values/clock.ts';
import { isPlainObject } from '../../values/json.ts';
import { databaseSettings } from '../duckdb/database.ts';
import { describeValue } from '../literal.ts';
import { refuseTwins } from '../schema.ts';

/** Each of these holds the values of those before it. */
const NUMBER_TYPES: readonly DuckDBType[] = [duckdb.BIGINT, duckdb.HUGEINT, duckdb.DOUBLE];

function isList(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof Uint8Array));
}

function typeOfValue(value: unknown, name: string): DuckDBType {
  if (value === null || value === undefined) return duckdb.SQLNULL;
  if (typeof value === 'number') {
    return Number.isSafeInteger(value) && !Object.is(value, -0) ? duckdb.BIGINT : duckdb.DOUBLE;
  }
  if (typeof value === 'string') return duckdb.VARCHAR;
  if (typeof value === 'boolean') return duckdb.BOOLEAN;
  if (typeof value === 'bigint' && BigInt.asIntN(128, value) === value) {
    return BigInt.asIntN(64, value) === value ? duckdb.BIGINT : duckdb.HUGEINT;
  }
  if (value instanceof Date && !Number.isNaN(value.getTime())) return duckdb.TIMESTAMPTZ;
  if (value instanceof Uint8Array) return duckdb.BLOB;
  if (isList(value)) return duckdb.LIST(inferType(value, name));
  if (isPlainObject(value) && Object.keys(value).length > 0) {
    const fields = Object.entries(value).map(([key, item]) => [key, typeOfValue(item, `${name}.${key}`)]);
    return duckdb.STRUCT(Object.fromEntries(fields));
  }
  throw new UserError(
    `column ${JSON.stringify(name)} holds ${describeValue(value)}, which a table cannot. ` +
      'Use numbers, bigints, strings, booleans, Dates, arrays, plain objects or null.',
  );
}

/** The type that holds the values of both. */
export function commonType(a: DuckDBType, b: DuckDBType, name: string): DuckDBType {
  if (a === b || b.typeId === DuckDBTypeId.SQLNULL) return a;
  if (a.typeId === DuckDBTypeId.SQLNULL) return b;
  if (NUMBER_TYPES.includes(a) && NUMBER_TYPES.includes(b)) {
    return NUMBER_TYPES.indexOf(a) > NUMBER_TYPES.indexOf(b) ? a : b;
  }
  if (a.typeId === DuckDBTypeId.LIST && b.typeId === DuckDBTypeId.LIST) {
    return duckdb.LIST(commonType(a.valueType, b.valueType, name));
  }
  if (a.typeId === DuckDBTypeId.STRUCT && b.typeId === DuckDBTypeId.STRUCT) {
    const fieldType = (struct: duckdb.DuckDBStructType, key: string): DuckDBType =>
      struct.entryTypes[struct.entryNames.indexOf(key)] ?? duckdb.SQLNULL;
    const fields = [...a.entryNames, ...b.entryNames].map((key) => [
      key,
      commonType(fieldType(a, key), fieldType(b, key), `${name}.${key}`),
    ]);
    return duckdb.STRUCT(Object.fromEntries(fields));
  }
  throw new UserError(`column ${JSON.stringify(name)} mixes ${a} and ${b} values. Convert them to one type.`);
}

/** The narrowest type that holds all these values. It is SQLNULL until one of them is not null. */
export function inferType(values: Iterable<unknown>, name: string): DuckDBType {
  let type: DuckDBType = duckdb.SQLNULL;
  for (const value of values) type = commonType(type, typeOfValue(value, name), name);
  return type;
}

/** A column of nothing but nulls counts as numbers, which is what a missing feature most often is. */
export function storableType(type: DuckDBType, name: string): DuckDBType {
  if (type.typeId === DuckDBTypeId.LIST) return duckdb.LIST(storableType(type.valueType, name));
  if (type.typeId === DuckDBTypeId.STRUCT) {
    refuseTwins(type.entryNames, `fields of column ${JSON.stringify(name)}`);
    return duckdb.STRUCT(
      Object.fromEntries(type.entryNames.map((key) => [key, storableType(type.typeForEntry(key), name)])),
    );
  }
  return type.typeId === DuckDBTypeId.SQLNULL ? duckdb.DOUBLE : type;
}

/** A Date that a table gave for a time without a zone is in the run's zone. */
function instantOfDate(date: Date): number {
  return isClockReading(date) ? instantAt(date.getTime(), databaseSettings().timeZone) : date.getTime();
}

export function toDuckDB(value: unknown, type: DuckDBType, name: string): DuckDBValue {
  if (value === null || value === undefined) return null;
  switch (type.typeId) {
    case DuckDBTypeId.BIGINT:
    case DuckDBTypeId.HUGEINT:
      return BigInt(value as number | bigint);
    case DuckDBTypeId.DOUBLE:
      if (typeof value === 'bigint' && BigInt(Number(value)) !== value) {
        throw new UserError(`column ${JSON.stringify(name)} mixes fractions with ${value}, which would lose digits.`);
      }
      return Number(value);
    case DuckDBTypeId.TIMESTAMP_TZ:
      return duckdb.timestampTZValue(BigInt(instantOfDate(value as Date)) * 1000n);
    case DuckDBTypeId.BLOB:
      return duckdb.blobValue(value as Uint8Array);
    case DuckDBTypeId.LIST:
      return duckdb.listValue(Array.from(value as Iterable<unknown>, (item) => toDuckDB(item, type.valueType, name)));
    case DuckDBTypeId.STRUCT: {
      const fields = value as Record<string, unknown>;
      const entries = type.entryNames.map((key) => [key, toDuckDB(fields[key], type.typeForEntry(key), name)]);
      return duckdb.structValue(Object.fromEntries(entries));
    }
    default:
      return value as DuckDBValue;
  }
}
