import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';

export interface ColumnProfile extends Column {
  readonly rows: number;
  /** The rows with a value. */
  readonly filled: number;
  readonly distinct: number;
  /** For text, the mean number of words. In a script without spaces, two characters count as one. */
  readonly words: number;
  /** For integers, how many there are from the least to the greatest. */
  readonly span: number;
}

function wordCount(text: Sql): Sql {
  const unspaced = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]`;
  return sql`len(regexp_extract_all(${text}, '\S+')) + len(regexp_extract_all(${text}, ${unspaced})) / 2`;
}

async function profileColumn(table: Table, column: Column): Promise<ColumnProfile> {
  const value = sql`CASE WHEN NOT ${isMissing(column)} THEN ${sql.id(column.name)} END`;
  const [counts] = await table
    .select({
      rows: sql`count(*)`,
      filled: sql`count(${value})`,
      distinct: sql`count(DISTINCT ${value})`,
      words: column.type === 'string' ? sql`coalesce(avg(${wordCount(sql`${value}::VARCHAR`)}), 0)` : sql`0`,
      span: column.type === 'integer' ? sql`coalesce(max(${value})::DOUBLE - min(${value})::DOUBLE + 1, 0)` : sql`0`,
    })
    .toRows<Omit<ColumnProfile, keyof Column>>();
  return { ...column, ...counts! };
}

export async function profileColumns(table: Table): Promise<ColumnProfile[]> {
  const profiles: ColumnProfile[] = [];
  for (const column of await table.schema()) profiles.push(await profileColumn(table, column));
  return profiles;
}
