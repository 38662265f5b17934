import { listNames } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { NewColumn, Table } from '../../table/table.ts';
import { aggregate } from '../core/select-values.ts';

/** A number as a DOUBLE that is null where it is missing. DuckDB ranks NaN above infinity, which no stage wants. */
export function nanAsNull(value: Sql): Sql {
  return sql`nullif(${value}::DOUBLE, ${Number.NaN})`;
}

/** A number as a DOUBLE that is NaN where it is missing, as in a vector. */
export function nullAsNan(value: Sql): Sql {
  return sql`coalesce(${value}::DOUBLE, ${Number.NaN})`;
}

const EXAMPLES = 3;

/** An expression that fails the query, with a message that shows the row's value between two texts. */
export function failOn(before: string, value: Sql, after: string): Sql {
  return sql`error(${before} || coalesce(to_json(${value})::VARCHAR, 'null') || ${after})`;
}

/** Keeps the rows that meet every condition. */
export function keepRows(table: Table, conditions: readonly Sql[]): Table {
  return table.filter(sql.join(conditions, sql` AND `));
}

interface UnseenCheck {
  readonly column: string;
  readonly text: Sql;
  readonly isUnseen: Sql;
}

/** Counts, in one scan, the rows whose category the fit never saw. `outcome` says what became of them. */
export async function warnOfUnseen(
  stageName: string,
  table: Table,
  checks: readonly UnseenCheck[],
  outcome: string,
): Promise<void> {
  const results = await aggregate<[number, number, string[]]>(
    table,
    checks.map(({ text, isUnseen }) => [
      sql`count(*)`,
      sql`count(*) FILTER (${isUnseen})`,
      sql`min(DISTINCT ${text}, ${EXAMPLES}) FILTER (${isUnseen})`,
    ]),
  );
  for (const [index, [rowCount, unseen, examples]] of results.entries()) {
    if (unseen === 0) continue;
    warn(
      'unseenCategories',
      `${stageName}: "${checks[index]!.column}" has a category that the fit never saw in ${unseen} of ${rowCount} ` +
        `rows, such as ${listNames(examples)}. ${outcome}`,
    );
  }
}

/** Adds columns of indices. With `skip`, it drops the rows that got no index. */
export function withIndices(table: Table, columns: readonly NewColumn[], handleInvalid: string): Table {
  const indexed = table.withColumns(columns);
  const hasIndex = columns.map(({ name }) => sql`${sql.id(name)} IS NOT NULL`);
  return handleInvalid === 'skip' ? keepRows(indexed, hasIndex) : indexed;
}
