import { inspect } from 'node:util';
import { isPlainObject } from '../values/json.ts';
import { listNames, nearMatch, UserError, unknownName } from './user-error.ts';

/** The valid values of an option. Stages, templates, samplers, settings files and definitions all declare theirs so. */
export interface Rule {
  /** Finishes the sentence "It must be …". */
  readonly expected: string;
  accepts(value: unknown): boolean;
  /** For suggesting a near match. */
  readonly choices?: readonly string[];
  readonly defaultValue?: unknown;
}

/** `min` and `max` are valid values themselves, `above` and `below` are not. */
export interface Range {
  readonly min?: number;
  readonly max?: number;
  readonly above?: number;
  readonly below?: number;
}

function describeRange({ min, max, above, below }: Range): string {
  if (min !== undefined && max !== undefined) return ` from ${min} to ${max}`;
  const bounds = Object.entries({ 'of at least': min, above, 'of at most': max, below });
  return bounds.flatMap(([words, bound]) => (bound === undefined ? [] : [` ${words} ${bound}`])).join(' and');
}

function isInRange(value: unknown, { min, max, above, below }: Range): boolean {
  if (typeof value !== 'number' || !Number.isFinite(value)) return false;
  return (
    value >= (min ?? value) && value <= (max ?? value) && value > (above ?? -Infinity) && value < (below ?? Infinity)
  );
}

function custom(expected: string, accepts: (value: unknown) => boolean): Rule {
  return { expected, accepts };
}

export const rule = {
  custom,
  boolean: custom('true or false', (value) => typeof value === 'boolean'),
  column: custom('a column name', (value) => typeof value === 'string' && value !== ''),

  text: (expected = 'a text', accepts = (text: string): boolean => text !== ''): Rule =>
    custom(expected, (value) => typeof value === 'string' && accepts(value)),

  number: (range: Range = {}, noun = 'a number'): Rule =>
    custom(noun + describeRange(range), (value) => isInRange(value, range)),

  integer: (range: Range = {}): Rule =>
    custom(`a whole number${describeRange(range)}`, (value) => isInRange(value, range) && Number.isSafeInteger(value)),

  choice: (choices: readonly string[]): Rule => ({
    choices,
    ...custom(`one of ${listNames(choices)}`, (value) => choices.includes(value as string)),
  }),

  list: (expected: string, item: Rule): Rule =>
    custom(expected, (value) => Array.isArray(value) && Array.from(value).every(item.accepts)),
};

export function withDefault(defaultValue: unknown, base: Rule): Rule {
  return { ...base, defaultValue };
}

/** An option's value on one short line. */
export function showValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  return inspect(value, { depth: 1, maxArrayLength: 8, breakLength: Infinity, compact: true });
}

/** Throws unless the rule accepts the value. `shown` stands in for a value that may hold a secret. */
export function checkValue<T>(name: string, { expected, accepts, choices = [] }: Rule, value: T, shown?: string): T {
  if (accepts(value)) return value;
  const match = typeof value === 'string' ? nearMatch(value, choices) : undefined;
  const hint = match === undefined ? '' : ` Did you mean "${match}"?`;
  throw new UserError(`${name} must be ${expected}, but is ${shown ?? showValue(value)}.${hint}`);
}

/** Callers are often plain JavaScript or YAML, where a misspelt option would be ignored. */
export function refuseUnknown(given: object, known: readonly string[], what = 'option'): void {
  for (const name of Object.keys(given)) if (!known.includes(name)) throw unknownName(what, name, known);
}

/**
 * Checks the options that `owner` was given. One that is absent comes from the param of the same name, and one that is
 * null or absent there too gets its default.
 */
export function readOptions<Options extends object>(
  owner: string,
  rules: Readonly<Record<keyof NoInfer<Options>, Rule>>,
  given: Options | Partial<NoInfer<Options>>,
  params: object = {},
): Options {
  const names = Object.keys(rules);
  if (!isPlainObject(given))
    throw new UserError(`${owner} takes an object, as in ${owner}({ ${names[0]}: … }), not ${showValue(given)}.`);
  refuseUnknown(given, names, `${owner} option`);
  const entries = Object.entries<Rule>(rules).flatMap(([name, declared]) => {
    const own: unknown = Reflect.get(given, name);
    const value = (own === undefined && name in params ? Reflect.get(params, name) : own) ?? declared.defaultValue;
    const source = own === undefined ? 'parameter' : 'option';
    return value === undefined ? [] : [[name, checkValue(`${owner}: the ${source} ${name}`, declared, value)]];
  });
  return Object.fromEntries(entries);
}

/** For an option of a template that has no default. */
export function required<T>(template: string, name: string, value: T | undefined): T {
  if (value !== undefined) return value;
  throw new UserError(`${template} needs ${name}. Set it in parameters.yml, or write ${template}({ ${name}: … }).`);
}
