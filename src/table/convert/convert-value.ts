import { quoteName, quoteText } from '../literal.ts';
import { type SqlType, withoutSizes } from '../types/sql-type.ts';

/** SQL that turns a value of one scalar type into another. */
export type ScalarConversion = (value: string, from: string, to: string) => string;

export const cast: ScalarConversion = (value, _from, to) => `${value}::${to}`;

function walk(value: string, from: SqlType, to: SqlType, scalar: ScalarConversion, depth: number): string {
  if (from.sql === to.sql) return value;
  const inner = (part: string, source: SqlType, target: SqlType): string =>
    walk(part, source, target, scalar, depth + 1);
  const item = `cairnml_item_${depth}`;
  const field = (name: string): string =>
    `${from.kind === 'union' ? 'union' : 'struct'}_extract(${value}, ${quoteText(name)})`;
  if (from.kind === 'list' && to.kind === 'list') {
    return `list_transform(${value}, lambda ${item}: ${inner(item, from.item, to.item)})`;
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const entry = `{k: ${inner(`${item}.key`, from.key, to.key)}, v: ${inner(`${item}.value`, from.value, to.value)}}`;
    return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: ${entry}))`;
  }
  if (!('fields' in from && 'fields' in to)) return `(${scalar(value, from.sql, to.sql)})`;
  const sources = new Map(from.fields);
  // A union is kept in a struct as the number of its member, followed by the members.
  if (to.kind === 'union') {
    const tag = from.kind === 'union' ? `enum_code(union_tag(${value}))` : field(from.fields[0]![0]);
    const members = to.fields.map(([name, type], index) => {
      const member = inner(field(name), sources.get(name)!, type);
      return `WHEN ${index} THEN union_value(${quoteName(name)} := ${member})::${to.sql}`;
    });
    return `(CASE ${tag} ${members.join(' ')} END)`;
  }
  const fields = to.fields.map(([name, type]) => {
    const absent = from.kind === 'union' ? `enum_code(union_tag(${value}))` : 'NULL';
    const source = sources.get(name);
    return `${quoteName(name)}: ${source ? inner(field(name), source, type) : `${absent}::${type.sql}`}`;
  });
  return `(CASE WHEN ${value} IS NOT NULL THEN {${fields.join(', ')}} END)`;
}

/** SQL for a value as another type of its shape, with `scalar` applied at every depth. A field that it lacks is null. */
export function convertValue(value: string, from: SqlType, to: SqlType, scalar: ScalarConversion = cast): string {
  if (from.sql === to.sql) return value;
  // CASE cannot give a list of a fixed size.
  return `${walk(value, from, withoutSizes(to), scalar, 0)}::${to.sql}`;
}
