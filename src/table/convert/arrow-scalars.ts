import * as duckdb from '@duckdb/node-api';
import * as arrow from 'apache-arrow';
import { UserError } from '../../errors/user-error.ts';
import { sharedTypeOfArrow, to128Bits } from './arrow-types.ts';

/** How the values of an Arrow type of fixed width become DuckDB's. */
export interface FixedWidth {
  readonly type: duckdb.DuckDBType;
  /** The bytes of one value in DuckDB. */
  readonly width: number;
  /** What stands in the place of a null does not matter. */
  convert(data: arrow.Data): Uint8Array;
}

const { DataType } = arrow;
const WIDEST_DECIMAL = 38;
const MILLISECONDS_PER_DAY = 86_400_000;
const MICROSECONDS_PER_UNIT = [1_000_000n, 1000n, 1n];

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView, length = byteLength): Uint8Array {
  if (length > byteLength) throw new Error('a column has fewer values than rows');
  return new Uint8Array(buffer, byteOffset, length);
}

function eachValue(
  type: duckdb.DuckDBType,
  width: number,
  write: (target: DataView, at: number, data: arrow.Data, row: number) => void,
): FixedWidth {
  const convert = (data: arrow.Data): Uint8Array => {
    const target = new DataView(new ArrayBuffer(data.length * width));
    for (let row = 0; row < data.length; row++) if (data.getValid(row)) write(target, row * width, data, row);
    return bytesOf(target);
  };
  return { type, width, convert };
}

function decimals({ scale, bitWidth }: arrow.Decimal, name: string): FixedWidth | undefined {
  if (scale < 0 || scale > WIDEST_DECIMAL) return undefined;
  const [type, width] = [duckdb.DECIMAL(WIDEST_DECIMAL, scale), bitWidth / 8];
  if (width <= 16)
    return { type, width: 16, convert: (data) => to128Bits(bytesOf(data.values, data.length * width), width) };
  return eachValue(type, 16, (target, at, { values }, row) => {
    const words: number[] = [...values.subarray(row * 8, row * 8 + 8)];
    const value = BigInt.asIntN(
      256,
      words.reduceRight((high, word) => (high << 32n) | BigInt(word), 0n),
    );
    if ((value < 0n ? -value : value) >= 10n ** BigInt(WIDEST_DECIMAL)) {
      throw new UserError(`column ${JSON.stringify(name)} holds a decimal of more than 38 digits. Cast it to text.`);
    }
    target.setBigInt64(at, value, true);
    target.setBigInt64(at + 8, value >> 64n, true);
  });
}

/** `onCut` is called for a time that loses nanoseconds, which DuckDB's instants and intervals lack. */
export function fixedWidthOf(type: arrow.DataType, name: string, onCut: () => void): FixedWidth | undefined {
  const shared = sharedTypeOfArrow(type);
  if (shared) {
    const width = shared.bytes;
    return { type: shared.duckdb, width, convert: ({ values, length }) => bytesOf(values, length * width) };
  }
  const microseconds = (ticks: bigint, unit: arrow.TimeUnit): bigint => {
    const factor = MICROSECONDS_PER_UNIT[unit];
    if (!factor && ticks % 1000n !== 0n) onCut();
    const count = factor ? ticks * factor : ticks / 1000n;
    if (BigInt.asIntN(64, count) === count) return count;
    throw new UserError(`column ${JSON.stringify(name)} holds a time beyond 290,000 years. Cast it to an integer.`);
  };
  if (DataType.isTimestamp(type) || DataType.isTime(type) || DataType.isDuration(type)) {
    const moment = DataType.isTime(type) ? duckdb.TIME : duckdb.TIMESTAMPTZ;
    // An interval's microseconds follow its months and days.
    const [held, offset] = DataType.isDuration(type) ? [duckdb.INTERVAL, 8] : [moment, 0];
    return eachValue(held, offset + 8, (target, at, { values }, row) =>
      target.setBigInt64(at + offset, microseconds(BigInt(values[row]), type.unit), true),
    );
  }
  if (DataType.isInterval(type)) {
    return eachValue(duckdb.INTERVAL, 16, (target, at, { values, stride }, row) => {
      const [first, second, low, high] = values.subarray(row * stride, (row + 1) * stride);
      const [months, days, nanoseconds] = [
        () => [first, 0, 0n],
        () => [0, first, BigInt(second) * 1_000_000n],
        () => [first, second, (BigInt(high) << 32n) | BigInt(low >>> 0)],
      ][type.unit]!();
      target.setInt32(at, months, true);
      target.setInt32(at + 4, days, true);
      target.setBigInt64(at + 8, microseconds(nanoseconds, arrow.TimeUnit.NANOSECOND), true);
    });
  }
  if (DataType.isDate(type)) {
    return eachValue(duckdb.DATE, 4, (target, at, { values }, row) =>
      target.setInt32(at, Math.floor(Number(values[row]) / MILLISECONDS_PER_DAY), true),
    );
  }
  if (DataType.isBool(type)) {
    return eachValue(duckdb.BOOLEAN, 1, (target, at, { values, offset }, row) =>
      target.setUint8(at, Number(arrow.util.getBool(null, row, values[(offset + row) >> 3], (offset + row) % 8))),
    );
  }
  if (DataType.isFloat(type)) {
    return eachValue(duckdb.DOUBLE, 8, (target, at, { values }, row) =>
      target.setFloat64(at, arrow.util.uint16ToFloat64(values[row]), true),
    );
  }
  if (DataType.isNull(type))
    return { type: duckdb.DOUBLE, width: 8, convert: ({ length }) => new Uint8Array(length * 8) };
  return DataType.isDecimal(type) ? decimals(type, name) : undefined;
}
