export type Json = null | boolean | number | string | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [key: string]: Json;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}

function intact(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** JSON has no NaN, Infinity or bigint, so those become strings, never null. */
export function losslessJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, intact, indent);
}

/** `{ a: { b: 1 } }` gives `[['a.b', 1]]`. A key with a dot is quoted, so that no two paths look alike. */
export function flatten(mapping: JsonObject, prefix = ''): [path: string, value: Json][] {
  return Object.entries(mapping).flatMap(([key, value]): [string, Json][] => {
    const path = prefix + (key.includes('.') ? JSON.stringify(key) : key);
    const hasChildren = isPlainObject(value) && Object.keys(value).length > 0;
    return hasChildren ? flatten(value as JsonObject, `${path}.`) : [[path, value]];
  });
}

/** A copy with every text changed, at any depth. */
export function mapStrings(value: unknown, change: (text: string) => unknown): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapStrings(item, change)]));
}
