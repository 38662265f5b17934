import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { Table } from '../../table/table.ts';

export function requireTable(value: unknown, call: string): Table {
  if (value instanceof Table) return value;
  throw new UserError(`${call} takes a Table, not ${describeValue(value)}. Make one with Table.fromRows or fromSql.`);
}
