import { unknownName } from '../errors/unknown-name.ts';
import { UserError } from '../errors/user-error.ts';

export interface NumberOption {
  readonly default: number;
  readonly least: number;
  /** Without this, it must be a whole number. */
  readonly fractional?: boolean;
}

/** Checks the numeric options of a sampler, pruner or study, and fills in the defaults. */
export function readOptions<Name extends string>(
  owner: string,
  declared: Readonly<Record<Name, NumberOption>>,
  given: Readonly<Partial<Record<Name, number | undefined>>>,
): Readonly<Record<Name, number>> {
  if (typeof given !== 'object' || given === null) throw new UserError(`${owner} takes an object of options.`);
  const stray = Object.keys(given).find((name) => !Object.hasOwn(declared, name));
  if (stray !== undefined) throw unknownName(`${owner} option`, stray, Object.keys(declared));
  const entries = Object.entries<NumberOption>(declared).map(([name, option]) => {
    const value = given[name as Name] ?? option.default;
    if ((option.fractional ? Number.isFinite : Number.isSafeInteger)(value) && value >= option.least)
      return [name, value];
    const expected = `a ${option.fractional ? '' : 'whole '}number of at least ${option.least}`;
    throw new UserError(
      `${owner}: ${name} must be ${expected}, but is ${typeof value === 'string' ? `"${value}"` : value}.`,
    );
  });
  return Object.fromEntries(entries);
}
