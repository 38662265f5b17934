import { quoteName } from '../literal.ts';

/** A DuckDB type as a tree. `sql` is its text, in the format of a column's `sqlType`. */
export type SqlType =
  | { readonly kind: 'scalar'; readonly sql: string }
  | { readonly kind: 'list'; readonly sql: string; readonly item: SqlType; readonly size?: number }
  | { readonly kind: 'map'; readonly sql: string; readonly key: SqlType; readonly value: SqlType }
  | { readonly kind: 'struct' | 'union'; readonly sql: string; readonly fields: Fields };

export type Fields = readonly (readonly [name: string, type: SqlType])[];

export const ZONED = 'TIMESTAMP WITH TIME ZONE';

export function scalarType(sql: string): SqlType {
  return { kind: 'scalar', sql };
}

export function listType(item: SqlType, size?: number): SqlType {
  return { kind: 'list', sql: `${item.sql}[${size ?? ''}]`, item, size };
}

export function mapType(key: SqlType, value: SqlType): SqlType {
  return { kind: 'map', sql: `MAP(${key.sql}, ${value.sql})`, key, value };
}

export function structType(fields: Fields, kind: 'struct' | 'union' = 'struct'): SqlType {
  const formatted = fields.map(([name, type]) => `${name === '' ? '""' : quoteName(name)} ${type.sql}`);
  return { kind, sql: `${kind.toUpperCase()}(${formatted.join(', ')})`, fields };
}

const OPENING = /(STRUCT|UNION|MAP)\(/y;
const FIELD_NAME = /"((?:[^"]|"")*)" /y;
const SCALAR = /(?:ENUM|GEOMETRY)\((?:'(?:[^']|'')*'(?:, )?)*\)|DECIMAL\(\d+,\d+\)|\w+(?: WITH TIME ZONE)?/y;
const BRACKETS = /\[(\d*)\]/y;

/** Reads a `sqlType`. It throws at anything else, so text from a file that passes is safe to put into SQL. */
export function parseType(text: string): SqlType {
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    if (found) at = pattern.lastIndex;
    return found;
  };
  const expect = (pattern: RegExp): RegExpExecArray => {
    const found = take(pattern);
    if (!found) throw new Error(`${text} is not a type.`);
    return found;
  };
  const items = <T>(item: () => T): T[] => {
    const found = [item()];
    while (take(/, /y)) found.push(item());
    expect(/\)/y);
    return found;
  };
  const base = (): SqlType => {
    const opening = take(OPENING)?.[1];
    if (!opening) return scalarType(expect(SCALAR)[0]);
    if (opening === 'MAP') return mapType(...(items(type) as [SqlType, SqlType]));
    const fields = items(() => [expect(FIELD_NAME)[1]!.replaceAll('""', '"'), type()] as const);
    return structType(fields, opening === 'UNION' ? 'union' : 'struct');
  };
  const type = (): SqlType => {
    let found = base();
    for (let size = take(BRACKETS); size; size = take(BRACKETS)) found = listType(found, Number(size[1]) || undefined);
    return found;
  };
  const parsed = type();
  expect(/$/y);
  return parsed;
}

/** Replaces each part of a type, the innermost first. */
export function rewriteType(type: SqlType, change: (part: SqlType) => SqlType): SqlType {
  const inner = (part: SqlType): SqlType => rewriteType(part, change);
  if (type.kind === 'scalar') return change(type);
  if (type.kind === 'list') return change(listType(inner(type.item), type.size));
  if (type.kind === 'map') return change(mapType(inner(type.key), inner(type.value)));
  const fields = type.fields.map(([name, field]) => [name, inner(field)] as const);
  return change(structType(fields, type.kind));
}

/** A type and all the types within it. */
export function partsOfType(type: SqlType): SqlType[] {
  if (type.kind === 'scalar') return [type];
  if (type.kind === 'list') return [type, ...partsOfType(type.item)];
  const inner = type.kind === 'map' ? [type.key, type.value] : type.fields.map(([, field]) => field);
  return [type, ...inner.flatMap(partsOfType)];
}

/** With lists of any length in place of those of a fixed size. */
export function withoutSizes(type: SqlType): SqlType {
  return rewriteType(type, (part) => (part.kind === 'list' ? listType(part.item) : part));
}
