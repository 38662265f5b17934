import { rawSql, type Sql, sql } from './sql.ts';

/**
 * A number in [0, 1) that depends only on these columns' values and the seed. It is MD5 over their text, which no
 * upgrade changes, unlike DuckDB's own `hash`.
 */
export function rowHash(columns: readonly string[], seed: number): Sql {
  const pieces = columns.map((name) => {
    const text = sql`${sql.id(name)}::VARCHAR`;
    // The length keeps ("ab", "c") apart from ("a", "bc").
    return sql`coalesce(strlen(${text}) || ':' || ${text}, 'null')`;
  });
  const bits = sql`md5_number_lower(concat_ws(',', ${String(seed)}, ${sql.join(pieces)})) >> 11`;
  return sql`((${bits})::DOUBLE / ${rawSql(`${2 ** 53}::DOUBLE`)})`;
}
