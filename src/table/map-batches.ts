import { UserError } from '../errors/user-error.ts';
import { bind } from './bind.ts';
import { describeValue } from './literal.ts';
import { memoryTable } from './memory-table.ts';
import type { Relation } from './relation.ts';
import { type Row, readRows, writeRows } from './rows.ts';
import { type Column, findColumn } from './schema.ts';
import { rawSql, Sql, sql } from './sql.ts';

export type BatchFunction = (rows: Row[]) => readonly Row[] | Promise<readonly Row[]>;

/** JavaScript has one number and one Date, so a column that passes through gets its old type back. */
function restoreType(after: Column, before: Column | undefined): Sql {
  const value = sql.id(after.name);
  if (before?.type === 'double' && after.type === 'integer') return sql`${value}::DOUBLE`;
  if (after.type !== 'timestamp' || !before || before.sqlType === after.sqlType) return value;
  return before.type === 'timestamp' || before.type === 'date'
    ? sql`timezone('UTC', ${value})::${rawSql(before.sqlType)}`
    : value;
}

/** Runs a function over every batch of rows, now, and keeps what it returns. */
export async function mapBatches(input: Relation, transform: BatchFunction): Promise<Relation> {
  async function* mapped(): AsyncGenerator<readonly Row[]> {
    for await (const rows of readRows(input)) {
      const result = await transform(rows);
      if (!Array.isArray(result)) throw new UserError(`mapBatches must return rows, not ${describeValue(result)}.`);
      yield result;
    }
  }
  const scan = await memoryTable(async (writer) => {
    if ((await writeRows(writer, mapped())).length > 0) return undefined;
    throw new UserError('the row function gave no rows, so its columns are unknown. Check the filters before it.');
  });
  const before = await bind(input);
  const columns = (await bind(scan)).map(
    (after) => sql`${restoreType(after, findColumn(before, after.name))} AS ${sql.id(after.name)}`,
  );
  const { parts } = sql`SELECT ${sql.join(columns)} FROM ${new Sql([{ kind: 'table', relation: scan }])}`;
  return { kind: 'query', parts };
}
