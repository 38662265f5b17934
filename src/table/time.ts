import { databaseSettings } from './duckdb/database.ts';
import type { Column } from './schema.ts';
import { type Sql, sql } from './sql.ts';
import { commonSqlType, widened } from './types/common-type.ts';

// Time has one rule: a zoned time is an instant, and a time without a zone is in the run's zone.

export function isTime({ type }: Column): boolean {
  return type === 'date' || type === 'timestamp';
}

export function isZoned({ sqlType }: Column): boolean {
  return sqlType === 'TIMESTAMP WITH TIME ZONE';
}

/** The type of a column's instants. In UTC a clock's reading is the instant, which spares a slow cast. */
export function instantType(column: Column): Sql {
  return isZoned(column) || databaseSettings().timeZone !== 'UTC' ? sql`TIMESTAMPTZ` : sql`TIMESTAMP`;
}

/** A date or a timestamp as an instant, to the microsecond. */
export function instantOf(column: Column, value: Sql = sql.id(column.name)): Sql {
  return isZoned(column) ? value : sql`(${value})::TIMESTAMP::${instantType(column)}`;
}

/** Two values in a form that compares by the rule. DuckDB's own casts fail, round or drop the zone between some types. */
export function comparable(...sides: readonly (readonly [Column, Sql])[]): Sql[] {
  const zoned = sides.filter(([column]) => isZoned(column)).length;
  if (zoned === 0 || zoned === sides.length) {
    // A text is left to DuckDB, which reads it as the UUID that it meets, in any format.
    const common = sides[0]![0].type !== 'string' && commonSqlType(sides.map(([{ sqlType }]) => sqlType));
    return sides.map(([column, value]) => (common ? widened(column, value, common, 'join') : value));
  }
  const hasNanoseconds = sides.some(([{ sqlType }]) => sqlType === 'TIMESTAMP_NS');
  return sides.map(([column, value]) => {
    const instant = sql`${instantOf(column, value)}::TIMESTAMPTZ`;
    if (!hasNanoseconds) return instant;
    const rest = column.sqlType === 'TIMESTAMP_NS' ? sql`coalesce(epoch_ns(${value}) % 1000, 0)` : sql`0::BIGINT`;
    return sql`CASE WHEN ${value} IS NOT NULL THEN {'instant': ${instant}, 'rest': ${rest}} END`;
  });
}
