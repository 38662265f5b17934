import { unknownName } from '../errors/unknown-name.ts';
import { UserError } from '../errors/user-error.ts';
import { describeValue } from '../table/literal.ts';
import { isPlainObject } from '../values/json.ts';

export interface Rule {
  /** Finishes the sentence "it must be …". */
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export const SEED: Rule = { expected: 'a whole number', accepts: Number.isSafeInteger };
export const COLUMN: Rule = { expected: "a column's name", accepts: (value) => typeof value === 'string' };

export function wholeNumberFrom(least: number): Rule {
  return {
    expected: `a whole number of at least ${least}`,
    accepts: (value) => Number.isSafeInteger(value) && (value as number) >= least,
  };
}

/**
 * Reads a template's settings: each from the template's argument, else from the parameter of the same name. Null
 * counts as not set.
 */
export function readSettings<Options extends object>(
  template: string,
  rules: Readonly<Record<keyof Options, Rule>>,
  overrides: Options,
  params: object,
): Options {
  const names = Object.keys(rules);
  if (!isPlainObject(overrides)) {
    throw new UserError(`${template} takes an object, as in ${template}({ ${names[0]}: … }), not ${shown(overrides)}.`);
  }
  const stray = Object.keys(overrides).find((name) => !names.includes(name));
  if (stray !== undefined) throw unknownName(`${template} option`, stray, names);
  const entries = Object.entries<Rule>(rules).flatMap(([name, { expected, accepts }]) => {
    const isGiven = overrides[name] !== undefined;
    const value: unknown = isGiven ? overrides[name] : name in params ? Reflect.get(params, name) : null;
    if (value === null || value === undefined) return [];
    if (accepts(value)) return [[name, value]];
    const source = isGiven ? 'option' : 'parameter';
    throw new UserError(`${template}: the ${source} ${name} must be ${expected}, but is ${shown(value)}.`);
  });
  return Object.fromEntries(entries);
}

function shown(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : describeValue(value);
}

export function required<T>(template: string, name: string, value: T | undefined): T {
  if (value !== undefined) return value;
  throw new UserError(`${template} needs ${name}. Set it in parameters.yml, or write ${template}({ ${name}: … }).`);
}
