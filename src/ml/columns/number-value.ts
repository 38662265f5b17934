import { type Sql, sql } from '../../table/sql.ts';

/** A number as a DOUBLE that is null where it is missing. DuckDB ranks NaN above infinity, which no stage wants. */
export function nanAsNull(value: Sql): Sql {
  return sql`nullif(${value}::DOUBLE, ${Number.NaN})`;
}

/** A number as a DOUBLE that is NaN where it is missing, as in a vector. */
export function nullAsNan(value: Sql): Sql {
  return sql`coalesce(${value}::DOUBLE, ${Number.NaN})`;
}
