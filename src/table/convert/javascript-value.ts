import {
  type DuckDBDateValue,
  type DuckDBDecimalValue,
  type DuckDBType,
  DuckDBTypeId,
  type DuckDBValue,
  type DuckDBValueConverter,
  JSDuckDBValueConverter,
} from '@duckdb/node-api';
import { asClockReading, rememberNanoseconds } from '../../values/clock.ts';

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** A time that no Date holds is Infinity or -Infinity, or its text if it is finite. */
function beyondDates(value: DuckDBDateValue): number | string {
  // Each class of time has one field, which counts from 1970.
  return value.isFinite ? String(value) : Math.sign(Number(Object.values(value)[0])) * Infinity;
}

function toTime(value: DuckDBDateValue, type: DuckDBType): Date | number | string {
  // Infinity in nanoseconds would pass for a day in 2262.
  if (type.typeId === DuckDBTypeId.TIMESTAMP_NS && !value.isFinite) return beyondDates(value);
  try {
    const date = JSDuckDBValueConverter(value, type, JSDuckDBValueConverter) as Date;
    const { micros, nanos = micros && micros * 1000n } = value as { micros?: bigint; nanos?: bigint };
    if (nanos && nanos % 1_000_000n !== 0n) rememberNanoseconds(date, nanos);
    return type.typeId === DuckDBTypeId.TIMESTAMP_TZ ? date : asClockReading(date);
  } catch {
    return beyondDates(value);
  }
}

/** An integer is a number where that loses no digit, and a bigint beyond 2^53. */
export function toJavaScript(value: DuckDBValue, type: DuckDBType): unknown {
  if (typeof value === 'bigint') return narrow(value);
  if (typeof value !== 'object' || value === null) return value;
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return type.scale === 0 ? narrow((value as DuckDBDecimalValue).value) : Number(value.toString());
    case DuckDBTypeId.TIME:
    case DuckDBTypeId.TIME_NS:
    case DuckDBTypeId.TIME_TZ:
    case DuckDBTypeId.INTERVAL:
      return value.toString();
    case DuckDBTypeId.DATE:
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_S:
    case DuckDBTypeId.TIMESTAMP_MS:
    case DuckDBTypeId.TIMESTAMP_NS:
    case DuckDBTypeId.TIMESTAMP_TZ:
      return toTime(value as DuckDBDateValue, type);
    default:
      return (JSDuckDBValueConverter as DuckDBValueConverter<unknown>)(value, type, toJavaScript);
  }
}

/** The same, with each decimal as its text. */
export function toExactJavaScript(value: DuckDBValue, type: DuckDBType): unknown {
  if (value !== null && type.typeId === DuckDBTypeId.DECIMAL) return value.toString();
  const isNested = [DuckDBTypeId.LIST, DuckDBTypeId.ARRAY, DuckDBTypeId.STRUCT, DuckDBTypeId.MAP].includes(type.typeId);
  if (!isNested) return toJavaScript(value, type);
  return (JSDuckDBValueConverter as DuckDBValueConverter<unknown>)(value, type, toExactJavaScript);
}
