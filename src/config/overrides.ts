import { nearMatch, UserError } from '../errors/user-error.ts';
import type { Json, JsonObject } from '../values/json.ts';
import { isMapping, mergeConfig } from './merge.ts';
import { plainJson } from './plain-json.ts';
import { sealSecrets } from './typed-secrets.ts';
import { CONFIG_SCHEMA, parseYaml } from './yaml.ts';

/** An override of a param that no file defines: a typo, unless the pipeline reads it. */
export interface UnknownOverride {
  /** The keys down to the first that is unknown. */
  readonly path: readonly string[];
  /** The dotted path that may have been meant. */
  readonly nearMatch?: string;
}

const KEY = '"[^"]+"|[^."=]+';
const ASSIGNMENT = new RegExp(`^((?:${KEY})(?:\\.(?:${KEY}))*)=(.*)$`, 's');

/** `['a.b=1']` gives `{ a: { b: 1 } }`. A key that holds a dot goes in double quotes. */
export function parseOverrides(assignments: readonly string[]): JsonObject {
  return assignments.map(parseAssignment).reduce(mergeConfig, {});
}

function parseAssignment(assignment: string): JsonObject {
  const [, path, text] = ASSIGNMENT.exec(assignment) ?? [];
  if (path === undefined || text === undefined) {
    const name = assignment.split('=')[0];
    throw new UserError(`--set ${name}: expected NAME=VALUE, such as --set model.depth=6.`);
  }
  const keys = path.match(new RegExp(KEY, 'g'))!.map((key) => (key.startsWith('"') ? key.slice(1, -1) : key.trim()));
  const value = parseValue(text.trim(), `--set ${path}`);
  return keys.reduceRight<Json>((inner, key) => ({ [key]: inner }), value) as JsonObject;
}

/** Only brackets and quotes start YAML, so that `#1`, `*.csv` and `a: b` stay the text that was typed. */
function parseValue(text: string, source: string): Json {
  if (/^[[{"']/.test(text)) return parseYaml(text, source);
  return text === '' ? '' : plainJson(CONFIG_SCHEMA.resolveImplicitScalarTag(text).value, source);
}

export function findUnknownOverrides(
  defined: JsonObject,
  overrides: JsonObject,
  parents: readonly string[] = [],
): UnknownOverride[] {
  return Object.entries(overrides).flatMap(([key, value]): UnknownOverride[] => {
    const path = [...parents, key];
    if (!Object.hasOwn(defined, key)) {
      const match = nearMatch(key, Object.keys(defined)) ?? nestedPathOf(key, defined);
      return [match === undefined ? { path } : { path, nearMatch: [...parents, match].join('.') }];
    }
    const earlier = defined[key];
    if (Array.isArray(earlier) && isMapping(value)) {
      const name = path.join('.');
      throw new UserError(`the param ${name} is a list, so it is set as a whole, such as --set '${name}=[1, 2]'.`);
    }
    return isMapping(earlier) && isMapping(value) ? findUnknownOverrides(earlier, value, path) : [];
  });
}

/** Finds `model.depth` for someone who set `depth`. */
function nestedPathOf(name: string, mapping: JsonObject): string | undefined {
  for (const [key, value] of Object.entries(mapping)) {
    if (!isMapping(value)) continue;
    const rest = Object.hasOwn(value, name) ? name : nestedPathOf(name, value);
    if (rest !== undefined) return `${key}.${rest}`;
  }
  return undefined;
}

/** Lays the params that a script gives over `base`, and seals the credentials among them. */
export function mergeOverrides(base: JsonObject, params: object = {}): JsonObject {
  return sealSecrets(mergeConfig(base, plainJson(params, 'params') as JsonObject));
}
