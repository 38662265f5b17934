import { isPlainObject, type Json, type JsonObject } from '../values/json.ts';

export function isMapping(value: Json | undefined): value is JsonObject {
  return isPlainObject(value);
}

/** Mappings merge key by key, at any depth. Anything else, a list included, replaces what was there. */
export function mergeConfig(base: JsonObject, over: JsonObject): JsonObject {
  // A Map, so that `__proto__` is a key like any other.
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(over)) {
    if (value === undefined) continue;
    const earlier = merged.get(key);
    merged.set(key, isMapping(earlier) && isMapping(value) ? mergeConfig(earlier, value) : value);
  }
  return Object.fromEntries(merged);
}
