import { nearMatch, UserError } from '../../errors/user-error.ts';
import { withExactDecimals } from '../../table/convert/exact-values.ts';
import { describeValue, quoteName } from '../../table/literal.ts';
import type { Scan } from '../../table/query/relation.ts';
import { type Column, column, columnNames, type Schema } from '../../table/schema.ts';
import { Table } from '../../table/table.ts';
import { parseType, rewriteType, type SqlType, scalarType, ZONED } from '../../table/types/sql-type.ts';
import { isPlainObject } from '../../values/json.ts';
import { fieldKind, isNested } from './field-kinds.ts';
import { RowError } from './row-error.ts';

/** A checked row: each input as text, in the order of the model's inputs. */
export type Cells = readonly (string | null)[];

/** Holds each row's position, since a stage may drop rows or reorder them. */
export const POSITION = '#position';

function show(value: unknown): string {
  if (typeof value === 'string') return `the text ${JSON.stringify(value.slice(0, 40))}`;
  return ['number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : describeValue(value);
}

/** Makes the function that checks a caller's rows. Fields are matched by name, and others are ignored. */
export function rowReader(inputs: Schema, timeZone = 'UTC'): (rows: unknown, call?: string) => Cells[] {
  const fields = inputs.map((input) => ({ name: input.name, ...fieldKind(input, timeZone) }));
  const names = columnNames(inputs);
  function readRow(row: unknown, position: number): Cells {
    if (!isPlainObject(row)) throw new RowError(position, undefined, `must be an object, not ${show(row)}.`);
    return fields.map(({ name, wanted, format }) => {
      const value = Object.hasOwn(row, name) ? row[name] : undefined;
      if (value === undefined) {
        const typo = nearMatch(
          name,
          Object.keys(row).filter((key) => !names.includes(key)),
        );
        const hint =
          typo === undefined ? 'Give null if its value is unknown.' : `Is ${JSON.stringify(typo)} meant for it?`;
        throw new RowError(position, name, `is missing. ${hint}`);
      }
      const exact = withExactDecimals(row, name);
      const text = value === null ? null : ((exact === undefined ? undefined : format(exact)) ?? format(value));
      if (text === undefined) throw new RowError(position, name, `must be ${wanted}, not ${show(value)}.`);
      return text;
    });
  }
  return (rows, call = 'predict') => {
    if (Array.isArray(rows)) return Array.from(rows, readRow);
    throw new UserError(`${call} takes an array of rows, not ${show(rows)}.`);
  };
}

export function encodeCells(rows: readonly Cells[]): string {
  return JSON.stringify(rows.map((cells, position) => [String(position), ...cells]));
}

/** DuckDB's cast from JSON takes a time without an offset for UTC, and reads no escapes in bytes. Its cast from text does. */
function fromJson({ sqlType }: Column): string {
  const asText = (part: SqlType): SqlType => ([ZONED, 'BLOB'].includes(part.sql) ? scalarType('VARCHAR') : part);
  return `::JSON::${rewriteType(parseType(sqlType), asText).sql}`;
}

/** The table of what {@link encodeCells} gave. `encoded` is that text in SQL: a literal, or a statement's parameter. */
export function cellsTable(inputs: Schema, encoded: string, onRead?: Scan['onRead']): Table {
  const schema = [column(POSITION, 'INTEGER'), ...inputs];
  const values = schema.map(
    (input, index) =>
      `cells[${index + 1}]${isNested(input) ? fromJson(input) : ''}::${input.sqlType} AS ${quoteName(input.name)}`,
  );
  const query = `SELECT ${values.join(', ')} FROM (SELECT unnest(from_json((${encoded})::VARCHAR, '[["VARCHAR"]]')) AS cells)`;
  return new Table({ kind: 'scan', query, schema, identity: undefined, onRead });
}
