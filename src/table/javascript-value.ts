import {
  type DuckDBDecimalValue,
  type DuckDBType,
  DuckDBTypeId,
  type DuckDBValue,
  type DuckDBValueConverter,
  JSDuckDBValueConverter,
} from '@duckdb/node-api';
import { asClockReading } from '../values/clock.ts';

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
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
      return asClockReading(JSDuckDBValueConverter(value, type, JSDuckDBValueConverter) as Date);
    default:
      return (JSDuckDBValueConverter as DuckDBValueConverter<unknown>)(value, type, toJavaScript);
  }
}
