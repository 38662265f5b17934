import type { Json, JsonObject } from '../values/json.ts';
import { isMapping } from './merge.ts';

/** A `${…}` in a file's params, which other tools fill in and cairnml does not. */
export interface UnfilledReference {
  readonly path: readonly string[];
  readonly text: string;
  /** It may be ordinary text, such as a template for other code: it stands among other words, and names no param. */
  readonly mayBeText: boolean;
}

const REFERENCE = /\$\{(?!env:)\s*([^}]*?)\s*\}/;

function keysIn(value: Json): string[] {
  return isMapping(value) ? Object.entries(value).flatMap(([key, item]) => [key, ...keysIn(item)]) : [];
}

/** The references in the files' params that no override replaces. An override's own text stays text. */
export function findReferences(params: JsonObject, overrides: JsonObject): UnfilledReference[] {
  const names = new Set([...keysIn(params), 'params', 'runDate']);
  function visit(value: Json, override: Json | undefined, path: readonly string[]): UnfilledReference[] {
    if (isMapping(value) && (override === undefined || isMapping(override)))
      return Object.entries(value).flatMap(([key, item]) => visit(item, override?.[key], [...path, key]));
    if (override !== undefined) return [];
    // A list is read as a whole.
    if (Array.isArray(value))
      return value.flatMap((item) => visit(item, undefined, []).map((found) => ({ ...found, path })));
    const [text, inside] = (typeof value === 'string' && REFERENCE.exec(value)) || [];
    if (text === undefined) return [];
    const isMeant = text === value || /^[\w.]+:/.test(inside!) || names.has(inside!.replace(/^\.+/, '').split('.')[0]!);
    return [{ path, text, mayBeText: !isMeant }];
  }
  return visit(params, overrides, []);
}
