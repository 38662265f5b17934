import { messageOf, UserError } from '../../errors/user-error.ts';
import { cast, convertValue, type ScalarConversion } from '../convert/convert-value.ts';
import { quoteName } from '../literal.ts';
import type { Schema } from '../schema.ts';
import { parseType, partsOfType, rewriteType, type SqlType, scalarType, structType, withoutSizes } from './sql-type.ts';

// How Parquet and Arrow hold the types that they lack: in a form that every tool reads and that loses nothing.

export interface Encoding {
  readonly format: 'parquet' | 'arrow';
  /** Some 128-bit integer has 39 digits, which is more than a decimal holds. */
  readonly hasLongIntegers: boolean;
}

/** The key of the metadata in which a file notes the types that it does not hold as they are. */
export const TYPE_NOTE = 'cairnml.type';

const WIDEST_INTEGER = 'DECIMAL(38,0)';
/** Parquet's own interval has no sign and no microseconds, its time no offset, and its geometry no nesting. */
const AS_TEXT = /^(INTERVAL|TIME WITH TIME ZONE|BIGNUM|BIT|ENUM\(.*|GEOMETRY.*)$/s;

function unionAsStruct(type: SqlType): SqlType {
  return type.kind === 'union' ? structType([['(tag)', scalarType('UTINYINT')], ...type.fields]) : type;
}

function storedType(type: SqlType, { format, hasLongIntegers }: Encoding): SqlType {
  const stored = rewriteType(type, (part) => {
    if (part.kind !== 'scalar') return unionAsStruct(part);
    if (/^U?HUGEINT$/.test(part.sql)) return scalarType(hasLongIntegers ? 'VARCHAR' : WIDEST_INTEGER);
    if (format === 'parquet' && /^TIMESTAMP_M?S$/.test(part.sql)) return scalarType('TIMESTAMP');
    return AS_TEXT.test(part.sql) || (format === 'arrow' && part.sql === 'UUID') ? scalarType('VARCHAR') : part;
  });
  // pyarrow cannot read the nulls that DuckDB writes for a list of a fixed size.
  return format === 'parquet' ? withoutSizes(stored) : stored;
}

const encodeScalar: ScalarConversion = (value, from, to) => {
  if (from !== 'INTERVAL') return cast(value, from, to);
  // DuckDB cannot read back its own text for a billion hours.
  const parts = ['year', 'month', 'day', 'hour', 'minute', 'microsecond'].map(
    (unit) => `${unit}(${value}), ' ${unit}s '`,
  );
  return `CASE WHEN abs(hour(${value})) >= 1e9 THEN concat(${parts.join(', ')}) ELSE ${value}::VARCHAR END`;
};

export interface EncodedColumn {
  readonly name: string;
  /** SQL for the column as it is stored. */
  readonly value: string;
  readonly sqlType: string;
  readonly isChanged: boolean;
}

/** Refuses the columns that no file gives back unchanged. */
export function refuseUnstorable(schema: Schema): void {
  for (const { name, sqlType } of schema.filter((column) => /VARIANT|""/.test(column.sqlType))) {
    const refuse = (reason: string): never => {
      throw new UserError(`column ${JSON.stringify(name)} cannot be stored, because it holds ${reason}.`);
    };
    for (const part of partsOfType(parseType(sqlType))) {
      if (part.sql === 'VARIANT') refuse('a VARIANT. Cast it to JSON, or to the type of its values');
      if (part.kind === 'struct' && part.fields[0]![0] === '') refuse('fields without names. Write {a: 1, b: 2}');
    }
  }
}

/** Calls `write` with the columns as a format stores them, and once more if an integer proves too long for a decimal. */
export async function writeEncoded<T>(
  schema: Schema,
  format: Encoding['format'],
  write: (columns: readonly EncodedColumn[]) => Promise<T>,
): Promise<T> {
  refuseUnstorable(schema);
  const encode = (hasLongIntegers: boolean): EncodedColumn[] =>
    schema.map(({ name, sqlType }) => {
      const type = parseType(sqlType);
      const stored = storedType(type, { format, hasLongIntegers });
      const value = convertValue(quoteName(name), type, stored, encodeScalar);
      return { name, value, sqlType, isChanged: stored.sql !== type.sql };
    });
  try {
    return await write(encode(false));
  } catch (error) {
    const hasWide = schema.some(({ sqlType }) => sqlType.includes('HUGEINT'));
    if (!hasWide || !messageOf(error).includes(WIDEST_INTEGER)) throw error;
    return write(encode(true));
  }
}

/** SQL for a stored value as the type that it had. It also reads the types that DuckDB writes by itself. */
export function decodeValue(value: string, sqlType: string): string {
  if (!sqlType.includes('UNION(')) return `${value}::${sqlType}`;
  const type = parseType(sqlType);
  const plain = withoutSizes(rewriteType(type, unionAsStruct));
  return convertValue(`(${value}::${plain.sql})`, plain, type);
}

/** The type that a file notes for a column, unless another tool has changed the column's type and kept the note. */
export function notedType(note: unknown, found: string, format: Encoding['format']): string | undefined {
  if (typeof note !== 'string') return undefined;
  // Arrow's lists are read without their sizes, and its decimals at full width.
  const loosely = (sqlType: string): string => sqlType.replace(/\[\d+\]/g, '[]').replace(/DECIMAL\(\d+/g, 'DECIMAL(');
  try {
    const type = parseType(note);
    const forms = [false, true].map((hasLongIntegers) => loosely(storedType(type, { format, hasLongIntegers }).sql));
    return forms.includes(loosely(found)) ? type.sql : undefined;
  } catch {
    return undefined;
  }
}

/** The warning for a column with digits that neither an instant nor an interval holds. */
export function lostNanoseconds(name: string): string {
  return `column ${JSON.stringify(name)} has nanoseconds, which are cut to microseconds. Round it, or save it as integers.`;
}
