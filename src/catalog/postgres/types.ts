import { convertValue } from '../../table/convert/convert-value.ts';
import { quoteName, quoteText } from '../../table/literal.ts';
import type { Column } from '../../table/schema.ts';
import { widen } from '../../table/types/common-type.ts';
import { parseType } from '../../table/types/sql-type.ts';

/** A type's id, the id of its array, its name, and DuckDB's name. */
const TYPES: readonly (readonly [number, number, string, string])[] = [
  [16, 1000, 'boolean', 'BOOLEAN'],
  [21, 1005, 'smallint', 'SMALLINT'],
  [23, 1007, 'integer', 'INTEGER'],
  [20, 1016, 'bigint', 'BIGINT'],
  [700, 1021, 'real', 'FLOAT'],
  [701, 1022, 'double precision', 'DOUBLE'],
  [1700, 1231, 'numeric', 'DOUBLE'],
  [25, 1009, 'text', 'VARCHAR'],
  [1043, 1015, 'varchar', 'VARCHAR'],
  [1082, 1182, 'date', 'DATE'],
  [1083, 1183, 'time', 'TIME'],
  [1114, 1115, 'timestamp', 'TIMESTAMP'],
  [1184, 1185, 'timestamptz', 'TIMESTAMP WITH TIME ZONE'],
  [2950, 2951, 'uuid', 'UUID'],
  [17, -1, 'bytea', 'BLOB'],
];
const NUMERIC = 1700;
const WIDEST_DECIMAL = 38;

/** Any type without an equal, such as `jsonb` or an enum, is read as text. */
export function duckdbTypeOf(typeId: number, modifier: number): string {
  const [precision, scale] = [(modifier - 4) >> 16, (modifier - 4) & 0xffff];
  if (typeId === NUMERIC && modifier >= 0 && precision <= WIDEST_DECIMAL && scale <= precision) {
    return `DECIMAL(${precision},${scale})`;
  }
  const found = TYPES.find(([id, arrayId]) => typeId === id || typeId === arrayId);
  return found ? `${found[3]}${typeId === found[1] ? '[]' : ''}` : 'VARCHAR';
}

/** The type of a list's items, if an array of PostgreSQL can hold them. */
function arrayTypeOf({ sqlType }: Column): string | undefined {
  const item = TYPES.find(([, arrayId, , name]) => arrayId > 0 && sqlType === `${name}[]`);
  return item && `${item[2]}[]`;
}

export function postgresTypeOf(column: Column): string {
  const { type, sqlType } = column;
  const same = TYPES.find(([, , , name]) => name === sqlType)?.[2];
  if (same) return same;
  if (type === 'list' || type === 'struct') return arrayTypeOf(column) ?? 'jsonb';
  if (type === 'integer') return /HUGEINT|UBIGINT/.test(sqlType) ? 'numeric(38)' : 'bigint';
  if (type === 'decimal') return sqlType;
  return type === 'timestamp' ? 'timestamp' : 'text';
}

// Values travel as text, which PostgreSQL and DuckDB format alike but for the cases here.

const isTime = (sqlType: string): boolean => /^(DATE|TIMESTAMP)/.test(sqlType);

/** SQL for the value that a text stands for. It is null where the type does not hold that value. */
function exactly(text: string, sqlType: string): string {
  // DuckDB overlooks a BC at the end.
  const formatted = isTime(sqlType)
    ? `if(suffix(${text}, ' BC'), regexp_replace(${text}, '^(\\S+)(.*) BC$', '\\1 (BC)\\2'), ${text})`
    : text;
  const value = `TRY_CAST(${formatted} AS ${sqlType})`;
  const scale = /^DECIMAL\(\d+,(\d+)\)$/.exec(sqlType)?.[1];
  if (scale) return `CASE WHEN NOT regexp_matches(${text}, '\\.\\d{${scale}}0*[1-9]\\d*$') THEN ${value} END`;
  if (sqlType !== 'DOUBLE') return value;
  // A long whole number may be an id, which must not merge with its neighbours.
  const isLong = `length(${text}) > 15 AND regexp_matches(${text}, '^-?\\d{15}\\d*[1-9]0*$')`;
  return `CASE WHEN NOT (${isLong}) THEN ${value} WHEN printf('%.0f', ${value}) = ${text} THEN ${value} END`;
}

/** SQL for a column from its text, or for an array from its items' texts in JSON. `dataSet` is for messages. */
export function parsed({ name, type, sqlType }: Column, dataSet: string): string {
  const text = quoteName(name);
  if (type === 'binary') return `unhex(${text}[3:])`;
  if (sqlType === 'VARCHAR') return text;
  const refuse = (what: string, types: string): string => {
    const where = `data set ${JSON.stringify(dataSet)}: column ${JSON.stringify(name)} holds `;
    return `error(concat(${quoteText(where)}, ${what}, '. Declare it as ${types} in schema, or change it in the query.'))`;
  };
  const scalar = (value: string, _from: string, to: string): string => {
    const types =
      to === 'DOUBLE' ? 'decimal(38,0) or string' : to.startsWith('DECIMAL') ? 'double or string' : 'string';
    const refusal = refuse(`${value}, ', which a ${to} cannot hold'`, types);
    return `CASE WHEN ${value} IS NOT NULL THEN coalesce(${exactly(value, to)}, ${refusal}) END`;
  };
  if (type !== 'list') return scalar(text, 'VARCHAR', sqlType);
  const items = convertValue(`${text}::JSON::VARCHAR[]`, parseType('VARCHAR[]'), parseType(sqlType), scalar);
  return `CASE WHEN prefix(${text}, '[[') THEN ${refuse(`'an array of several dimensions'`, 'string')} ELSE ${items} END`;
}

function formatted(value: string, sqlType: string): string {
  return isTime(sqlType) ? `regexp_replace(${value}::VARCHAR, ' \\(BC\\)(.*)', '\\1 BC')` : `${value}::VARCHAR`;
}

/** SQL for a column as COPY reads it. */
export function copyable(column: Column): string {
  const { name, type, sqlType } = column;
  const value = quoteName(name);
  if (type === 'binary') return `'\\x' || hex(${value})`;
  if (sqlType === 'TIMESTAMP_NS') {
    return formatted(widen(value, sqlType, 'TIMESTAMP', name, 'PostgreSQL has no nanoseconds. Cast it.'), sqlType);
  }
  if (type === 'date' || type === 'timestamp') return formatted(value, sqlType);
  if (!postgresTypeOf(column).endsWith('[]')) return value;
  const item = `coalesce('"' || regexp_replace(${formatted('item', sqlType)}, '(["\\\\])', '\\\\\\1', 'g') || '"', 'NULL')`;
  return `'{' || array_to_string(list_transform(${value}, lambda item: ${item}), ',') || '}'`;
}
