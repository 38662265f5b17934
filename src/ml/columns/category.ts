import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../errors/user-error.ts';
import { type Column, column, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';

/** A column whose values can be categories: anything but lists, structs and vectors. */
export function requireCategories(schema: Schema, name: string): Column {
  const found = requireColumn(schema, name);
  if (!['list', 'struct', 'vector'].includes(found.type)) return found;
  throw new UserError(`"${name}" must hold single values, such as texts or numbers, but is a ${found.type}.`);
}

/** A value as the text that names its category, formatted as in a column of `fittedType`. NaN is null. */
export function categoryText(input: Column, fittedType = input.sqlType): Sql {
  const name = sql.id(input.name);
  // Adding zero turns -0 into 0.
  const value = input.type === 'double' ? sql`(nullif(${name}, 'nan') + 0)` : name;
  const fitted = column(input.name, fittedType);
  if (fittedType === input.sqlType || !isNumeric(input) || !isNumeric(fitted)) return sql`${value}::VARCHAR`;
  // 1 and 1.0 are one category.
  const converted = sql`try_cast(${value} AS ${typeName(fittedType)})`;
  return sql`CASE WHEN ${converted} = ${value} THEN ${converted}::VARCHAR ELSE ${value}::VARCHAR END`;
}

/** The SQL for a type name from a saved model. A type that is not a plain scalar, such as an ENUM, becomes VARCHAR. */
export function typeName(sqlType: string): Sql {
  return rawSql(/^(\w+( WITH TIME ZONE)?|DECIMAL\(\d+,\d+\))$/.test(sqlType) ? sqlType : 'VARCHAR');
}

/** Orders by UTF-16 code unit, as Spark does, whatever the locale. */
export function compareTexts(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Indices mean other categories when another indexer made them. */
export function refuseOtherLabels({ name, meta }: Column, fitted: readonly string[] | undefined): void {
  const labels = meta?.labels;
  if (!labels || !fitted || isDeepStrictEqual(labels, fitted)) return;
  throw new UserError(
    `the indices in "${name}" stand for other categories than in the fit. Use the same fitted indexer.`,
  );
}
