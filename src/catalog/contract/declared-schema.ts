import { UserError, unknownName } from '../../errors/user-error.ts';
import { type Column, columnNames, findColumn, isNumeric, type Schema } from '../../table/schema.ts';
import { type CatalogEntry, inDataSet } from '../entry/entry.ts';
import type { Checks } from '../entry/options.ts';

const SQL_TYPES: Readonly<Record<string, string>> = { integer: 'BIGINT', string: 'VARCHAR', binary: 'BLOB' };

/** The type to read a column as. Undefined where the declaration leaves it open. */
export function sqlTypeOfDeclared(declared: string): string | undefined {
  if (declared === 'list' || declared === 'struct') return undefined;
  return SQL_TYPES[declared] ?? declared.toUpperCase().replace(' ', '');
}

export function isOfDeclaredType({ type, sqlType }: Column, declared: string): boolean {
  if (declared.startsWith('decimal')) return sqlType === sqlTypeOfDeclared(declared);
  return type === declared || (type === 'vector' && declared === 'list');
}

function checkedColumn(schema: Schema, name: string, where: string): Column {
  const found = findColumn(schema, name);
  if (!found) throw unknownName(`column in ${where}`, name, columnNames(schema));
  return found;
}

function refuseMeaninglessChecks(
  { notNull = [], unique = [], range = {}, allowed = {} }: Checks,
  schema: Schema,
): void {
  for (const name of notNull) checkedColumn(schema, name, 'checks.notNull');
  for (const name of unique.flat()) checkedColumn(schema, name, 'checks.unique');
  for (const name of Object.keys(allowed)) checkedColumn(schema, name, 'checks.allowed');
  for (const [name, { min, max }] of Object.entries(range)) {
    const column = checkedColumn(schema, name, 'checks.range');
    const isTime = ['date', 'timestamp', 'time'].includes(column.type);
    const fits = (bound: unknown): boolean => (typeof bound === 'number' ? isNumeric(column) : isTime);
    if ([min, max].some((bound) => bound !== undefined && !fits(bound))) {
      throw new UserError(
        `checks.range.${name} needs numbers for a number or dates for a date, but the column is ${column.type}.`,
      );
    }
  }
}

/** Checks an entry's declared types, and the columns that its checks name, against a schema. It reads no rows. */
export function checkDeclaredSchema(
  { name: dataSet, contract }: Pick<CatalogEntry, 'name' | 'contract'>,
  schema: Schema,
): void {
  try {
    for (const [name, declared] of Object.entries(contract.schema ?? {})) {
      const column = checkedColumn(schema, name, 'schema');
      if (isOfDeclaredType(column, declared)) continue;
      const found = column.type === 'decimal' ? column.sqlType.toLowerCase() : column.type;
      throw new UserError(
        `column ${JSON.stringify(name)} is declared as ${declared}, but is ${found}. Cast it, or change schema.`,
      );
    }
    refuseMeaninglessChecks(contract.checks ?? {}, schema);
  } catch (error) {
    throw inDataSet(dataSet, error);
  }
}
