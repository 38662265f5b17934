import { rowHash } from '../../table/row-hash.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { aggregate } from '../core/select-values.ts';
import { compareTexts } from './category.ts';

export const FOLD = '#fold';

/** Where resampling has copied rows: a value that a row shares with its copies alone. */
export const ORIGIN = '#origin';

/**
 * Adds each row's fold. It follows from the row's values, so the order of the rows does not matter. The copies of a row
 * share a fold, or each would be encoded from its own label.
 */
export async function withFolds(table: Table, numFolds: number, seed: number, hasCopies = false): Promise<Table> {
  const keys = (await table.schema()).flatMap(({ name, type }) => (type === 'vector' ? [] : [name]));
  const hash = rowHash(keys.includes(ORIGIN) ? [ORIGIN] : keys.sort(compareTexts), seed);
  const byHash = table.withColumn(FOLD, sql`floor(${hash} * ${numFolds})`);
  if (hasCopies || keys.includes(ORIGIN)) return byHash;
  const [[hasTwins]] = (await aggregate(table, [[sql`count(DISTINCT ${hash}) < count(*)`]])) as [[boolean]];
  if (!hasTwins) return byHash;
  // Equal rows are dealt out in turn. In one fold, they would be told from those with another label by their encoding.
  const turn = sql`row_number() OVER (PARTITION BY "#hash" ORDER BY "#position") - 1`;
  const numbered = Table.fromSql(sql`SELECT *, row_number() OVER () AS "#position", ${hash} AS "#hash" FROM ${table}`);
  return Table.fromSql(sql`
    SELECT * EXCLUDE ("#position", "#hash"), (floor("#hash" * ${numFolds}) + ${turn}) % ${numFolds} AS ${sql.id(FOLD)}
    FROM ${numbered} ORDER BY "#position"`);
}
