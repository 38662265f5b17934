import { isPlainObject, type Json, type JsonObject } from './json.ts';

/** `{ a: { b: 1 } }` gives `[['a.b', 1]]`. A key with a dot is quoted, so that no two paths look alike. */
export function flatten(mapping: JsonObject, prefix = ''): [path: string, value: Json][] {
  return Object.entries(mapping).flatMap(([key, value]): [string, Json][] => {
    const path = prefix + (key.includes('.') ? JSON.stringify(key) : key);
    const hasChildren = isPlainObject(value) && Object.keys(value).length > 0;
    return hasChildren ? flatten(value as JsonObject, `${path}.`) : [[path, value]];
  });
}
