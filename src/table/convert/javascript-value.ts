import {
  type DuckDBDateValue,
  type DuckDBDecimalValue,
  type DuckDBType,
  DuckDBTypeId,
  type DuckDBValue,
  type DuckDBValueConverter,
  JSDuckDBValueConverter,
} from '@duckdb/node-api';
import { asClockReading } from '../../values/clock.ts';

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
