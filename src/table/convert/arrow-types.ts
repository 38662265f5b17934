import type { DuckDBType } from '@duckdb/node-api';
import * as duckdb from '@duckdb/node-api';
import * as arrow from 'apache-arrow';

/** A type whose values have the same bytes in both libraries, so that a column moves with one copy. */
export interface SharedType {
  readonly duckdb: DuckDBType;
  readonly arrow: arrow.DataType;
  readonly bytes: number;
}

const { MICROSECOND, MILLISECOND, NANOSECOND, SECOND } = arrow.TimeUnit;

function shared(duckdbType: DuckDBType, arrowType: arrow.DataType, bytes: number): SharedType {
  return { duckdb: duckdbType, arrow: arrowType, bytes };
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
  shared(duckdb.TIME_NS, new arrow.TimeNanosecond(), 8),
  shared(duckdb.TIMESTAMP_S, new arrow.Timestamp(SECOND), 8),
  shared(duckdb.TIMESTAMP_MS, new arrow.Timestamp(MILLISECOND), 8),
  shared(duckdb.TIMESTAMP, new arrow.Timestamp(MICROSECOND), 8),
  shared(duckdb.TIMESTAMP_NS, new arrow.Timestamp(NANOSECOND), 8),
  shared(duckdb.TIMESTAMPTZ, new arrow.Timestamp(MICROSECOND, 'UTC'), 8),
];

export function sharedTypeOfDuckDB(type: DuckDBType): SharedType | undefined {
  return SHARED_TYPES.find((candidate) => candidate.duckdb.typeId === type.typeId);
}

export function sharedTypeOfArrow(type: arrow.DataType): SharedType | undefined {
  const plain = arrow.DataType.isTimestamp(type) && type.timezone ? new arrow.Timestamp(type.unit, 'UTC') : type;
  return SHARED_TYPES.find((candidate) => String(candidate.arrow) === String(plain));
}

/** The values at these positions, end to end. A negative position gives zeros. */
export function pickValues(values: Uint8Array, width: number, positions: readonly number[]): Uint8Array {
  const picked = new Uint8Array(positions.length * width);
  for (const [row, position] of positions.entries()) {
    for (let byte = 0; position >= 0 && byte < width; byte++)
      picked[row * width + byte] = values[position * width + byte]!;
  }
  return picked;
}

/** Signed integers of `width` bytes as those of 16, which is how both libraries hold a wide decimal. */
export function to128Bits(values: Uint8Array, width: number): Uint8Array {
  if (width === 16) return values;
  const wide = new Uint8Array((values.length / width) * 16);
  for (let row = 0; row * width < values.length; row++) {
    const sign = values[(row + 1) * width - 1]! & 0x80 ? 0xff : 0;
    for (let byte = 0; byte < 16; byte++) wide[row * 16 + byte] = byte < width ? values[row * width + byte]! : sign;
  }
  return wide;
}

/** A bit for each row, padded to whole words as DuckDB's masks are. */
export function bitmapOf(length: number, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(length / 64) * 8);
  for (let row = 0; row < length; row++) if (isSet(row)) bits[row >> 3]! |= 1 << (row & 7);
  return bits;
}

/** Without a mask, every row is valid. */
export function isValidIn(mask: Uint8Array | null | undefined, row: number): boolean {
  return !mask || (mask[row >> 3]! & (1 << (row & 7))) !== 0;
}
