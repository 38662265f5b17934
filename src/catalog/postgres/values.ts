import { convertValue } from '../../table/convert/convert-value.ts';
import { quoteName, quoteText } from '../../table/literal.ts';
import type { Column } from '../../table/schema.ts';
import { widen } from '../../table/types/common-type.ts';
import { parseType } from '../../table/types/sql-type.ts';
import { postgresTypeOf } from './types.ts';

// Values travel as text, which PostgreSQL and DuckDB spell alike but for the cases here.

const isTime = (sqlType: string): boolean => /^(DATE|TIMESTAMP)/.test(sqlType);

/** SQL for the value that a text stands for. It is null where the type does not hold that value. */
function exactly(text: string, sqlType: string): string {
  // DuckDB overlooks a BC at the end.
  const spelled = isTime(sqlType)
    ? `if(suffix(${text}, ' BC'), regexp_replace(${text}, '^(\\S+)(.*) BC$', '\\1 (BC)\\2'), ${text})`
    : text;
  const value = `TRY_CAST(${spelled} AS ${sqlType})`;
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

function spelled(value: string, sqlType: string): string {
  return isTime(sqlType) ? `regexp_replace(${value}::VARCHAR, ' \\(BC\\)(.*)', '\\1 BC')` : `${value}::VARCHAR`;
}

/** SQL for a column as COPY reads it. */
export function copyable(column: Column): string {
  const { name, type, sqlType } = column;
  const value = quoteName(name);
  if (type === 'binary') return `'\\x' || hex(${value})`;
  if (sqlType === 'TIMESTAMP_NS') {
    return spelled(widen(value, sqlType, 'TIMESTAMP', name, 'PostgreSQL has no nanoseconds. Cast it.'), sqlType);
  }
  if (type === 'date' || type === 'timestamp') return spelled(value, sqlType);
  if (!postgresTypeOf(column).endsWith('[]')) return value;
  const item = `coalesce('"' || regexp_replace(${spelled('item', sqlType)}, '(["\\\\])', '\\\\\\1', 'g') || '"', 'NULL')`;
  return `'{' || array_to_string(list_transform(${value}, lambda item: ${item}), ',') || '}'`;
}
