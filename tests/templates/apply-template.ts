import type { SplitFunction } from '../../src/pipeline/definition.ts';
import { Sql, sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

/** Calls a template as a pipeline does, with params that refuse a missing name. */
export async function applyTemplate(template: SplitFunction, table: Table, values: Record<string, unknown> = {}) {
  const params = new Proxy(values, {
    get(target, name: string) {
      if (name in target) return target[name];
      throw new Error(`no parameter ${name}`);
    },
  });
  const result = await template(table, { params, runDate: new Date(0), keys: ['id'], labelCol: 'label' });
  return result instanceof Sql ? Table.fromSql(result) : result;
}

export async function rowsOf(template: SplitFunction, table: Table, params?: Record<string, unknown>) {
  return (await applyTemplate(template, table, params)).orderBy('id').toRows();
}

/** Rows with the ids 0 to `count` - 1, and further columns computed from `id`. */
export function numbered(count: number, columns = sql`id % 2 AS label`) {
  return Table.fromSql(sql`SELECT id, ${columns} FROM range(${count}) ids(id)`);
}

export function countsOf(values: readonly unknown[]) {
  const counts: Record<string, number> = {};
  for (const value of values) counts[String(value)] = (counts[String(value)] ?? 0) + 1;
  return counts;
}
