import * as duckdb from '@duckdb/node-api';
import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import * as arrow from 'apache-arrow';

type ArrayKind = new (buffer: ArrayBuffer) => ArrayBufferView;

/** A type whose values have the same bytes in both libraries, so that a column moves with one copy. */
export interface SharedType {
  readonly duckdb: DuckDBType;
  readonly arrow: arrow.DataType;
  readonly bytes: number;
  readonly Array: ArrayKind;
}

const { MICROSECOND, MILLISECOND, NANOSECOND, SECOND } = arrow.TimeUnit;

function shared(duckdbType: DuckDBType, arrowType: arrow.DataType, bytes: number): SharedType {
  return { duckdb: duckdbType, arrow: arrowType, bytes, Array: arrowType.ArrayType as ArrayKind };
}

const SHARED_TYPES: readonly SharedType[] = [
  shared(duckdb.TINYINT, new arrow.Int8(), 1),
  shared(duckdb.SMALLINT, new arrow.Int16(), 2),
  shared(duckdb.INTEGER, new arrow.Int32(), 4),
  shared(duckdb.BIGINT, new arrow.Int64(), 8),
  shared(duckdb.UTINYINT, new arrow.Uint8(), 1),
  shared(duckdb.USMALLINT, new arrow.Uint16(), 2),
  shared(duckdb.UINTEGER, new arrow.Uint32(), 4),
  shared(duckdb.UBIGINT, new arrow.Uint64(), 8),
  shared(duckdb.FLOAT, new arrow.Float32(), 4),
  shared(duckdb.DOUBLE, new arrow.Float64(), 8),
  shared(duckdb.DATE, new arrow.DateDay(), 4),
  shared(duckdb.TIME, new arrow.TimeMicrosecond(), 8),
  shared(duckdb.TIMESTAMP_S, new arrow.Timestamp(SECOND), 8),
  shared(duckdb.TIMESTAMP_MS, new arrow.Timestamp(MILLISECOND), 8),
  shared(duckdb.TIMESTAMP, new arrow.Timestamp(MICROSECOND), 8),
  shared(duckdb.TIMESTAMP_NS, new arrow.Timestamp(NANOSECOND), 8),
  shared(duckdb.TIMESTAMPTZ, new arrow.Timestamp(MICROSECOND, 'UTC'), 8),
];

export function sharedTypeOfDuckDB(type: DuckDBType): SharedType | undefined {
  if (type.typeId === DuckDBTypeId.HUGEINT) return shared(type, new arrow.Decimal(0, 38, 128), 16);
  if (type.typeId === DuckDBTypeId.DECIMAL && type.width > 18) {
    return shared(type, new arrow.Decimal(type.scale, type.width, 128), 16);
  }
  return SHARED_TYPES.find((candidate) => candidate.duckdb.typeId === type.typeId);
}

export function sharedTypeOfArrow(type: arrow.DataType): SharedType | undefined {
  if (arrow.DataType.isDecimal(type) && type.bitWidth === 128) return shared(duckdb.DECIMAL(38, type.scale), type, 16);
  if (arrow.DataType.isTimestamp(type) && type.timezone) {
    return type.unit === MICROSECOND ? shared(duckdb.TIMESTAMPTZ, type, 8) : undefined;
  }
  return SHARED_TYPES.find((candidate) => String(candidate.arrow) === String(type));
}
