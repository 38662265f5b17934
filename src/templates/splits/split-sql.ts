import { UserError } from '../../errors/user-error.ts';
import type { SplitStructure } from '../../nodes/model/ids.ts';
import { declareStructure } from '../../nodes/model/split-structure.ts';
import { rowHash } from '../../table/row-hash.ts';
import { foldName, requireColumn, type Schema } from '../../table/schema.ts';
import { nameList, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';

const SPLIT_COLUMNS = ['is_train', 'fold', 'train_folds'];

/** Builds a split, unless one of the user's columns would be taken for its result. */
export function splitOf(
  template: string,
  table: Table,
  build: (schema: Schema) => Sql,
  structure: SplitStructure = {},
): Table {
  return table.withSchema((schema) => {
    const taken = schema.find(({ name }) => SPLIT_COLUMNS.includes(foldName(name)));
    if (!taken) return declareStructure(Table.fromSql(build(schema)), structure);
    throw new UserError(`${template}: the column name "${taken.name}" is kept for splits. Rename that column.`);
  });
}

/** An ORDER BY list that shuffles by these columns' values alone, so that the rows' order has no say. */
export function shuffled(columns: readonly string[], seed: number): Sql {
  return sql`${rowHash(columns, seed)}, ${nameList(columns)}`;
}

/** A subquery, because a window would hold a copy of every row. */
export function rowCount(table: Table): Sql {
  return sql`(SELECT count(*) FROM ${table})`;
}

/** A value that stops the query when `problem` holds. A split reads no rows itself, so it checks them this way. */
export function unless(problem: Sql, message: string | Sql, value: Sql): Sql {
  return sql`CASE WHEN ${problem} THEN error(${message}) ELSE ${value} END`;
}

/** A column that must have a value in every row. */
export function present(template: string, schema: Schema, name: string): Sql {
  const message = `${template}: "${name}" is missing in some rows. Fill it in, or filter those rows out.`;
  return unless(isMissing(requireColumn(schema, name)), message, sql.id(name));
}

/** One row for each value of a column: `member`, and `size`, its number of rows. */
export function groupSizes(template: string, table: Table, schema: Schema, name: string): Sql {
  return sql`SELECT ${present(template, schema, name)} AS member, count(*) AS size FROM ${table} GROUP BY 1`;
}

/** Gives each row the `output` of its group. `groups` has that column and `member`. */
export function joinGroups(table: Table, groupCol: string, groups: Sql, output: string): Sql {
  return sql`SELECT t.*, g.${sql.id(output)} FROM ${table} t LEFT JOIN (${groups}) g ON t.${sql.id(groupCol)} = g.member`;
}
