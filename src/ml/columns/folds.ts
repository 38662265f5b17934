import { rowHash } from '../../table/row-hash.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { aggregate } from '../core/select-values.ts';
import { compareTexts } from './category.ts';

export const FOLD = '#fold';

/** Adds each row's fold. It follows from the row's values, so the order of the rows does not matter. */
export async function withFolds(table: Table, numFolds: number, seed: number): Promise<Table> {
  const keys = (await table.schema()).flatMap(({ name, type }) => (type === 'vector' ? [] : [name]));
  const hash = rowHash(keys.sort(compareTexts), seed);
  const fold = sql`floor(${hash} * ${numFolds})`;
  const [[hasTwins]] = (await aggregate(table, [[sql`count(DISTINCT ${hash}) < count(*)`]])) as [[boolean]];
  if (!hasTwins) return table.withColumn(FOLD, fold);
  // Equal rows are dealt out in turn. In one fold, they would be told from those with another label by their encoding.
  return Table.fromSql(sql`
    SELECT * EXCLUDE ("#position"),
      (${fold} + row_number() OVER (PARTITION BY ${hash} ORDER BY "#position") - 1) % ${numFolds} AS ${sql.id(FOLD)}
    FROM (SELECT *, row_number() OVER () AS "#position" FROM ${table}) ORDER BY "#position"`);
}
