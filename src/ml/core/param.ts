import { listNames } from '../../errors/unknown-name.ts';

/** What a stage does with the columns that a param names. A `fit` column, such as a label, is read by a fit alone. */
export type ColumnRole = 'input' | 'output' | 'fit';

export interface ParamDeclaration {
  readonly description: string;
  /** The valid values in words, such as `a number from 0 to 1`. */
  readonly expected: string;
  accepts(value: unknown): boolean;
  readonly role?: ColumnRole;
  /** Each of these output columns is made from the input column in the same place, and no other. */
  readonly isPaired?: boolean;
  readonly choices?: readonly string[];
  readonly isOptional?: boolean;
  readonly defaultValue?: unknown;
}

/** One param of a stage. It is required until it gets a `default` or is made `optional`. */
export class Param<Value = unknown, IsRequired extends boolean = boolean> {
  declare readonly types: { value: Value; isRequired: IsRequired };
  readonly declaration: ParamDeclaration;

  constructor(declaration: ParamDeclaration) {
    this.declaration = declaration;
  }

  default(defaultValue: Value): Param<Value, false> {
    return new Param({ ...this.declaration, isOptional: true, defaultValue });
  }

  optional(): Param<Value | undefined, false> {
    return new Param({ ...this.declaration, isOptional: true, defaultValue: undefined });
  }
}

export type ParamSpecs = Readonly<Record<string, Param>>;

/** A stage's params, with the defaults filled in. */
export type ParamValues<Specs extends ParamSpecs> = { readonly [Name in keyof Specs]: Specs[Name]['types']['value'] };

type RequiredNames<Specs extends ParamSpecs> = {
  [Name in keyof Specs]: Specs[Name]['types']['isRequired'] extends true ? Name : never;
}[keyof Specs];

/** What a stage's constructor takes. */
export type ParamInput<Specs extends ParamSpecs> = Partial<ParamValues<Specs>> &
  Pick<ParamValues<Specs>, RequiredNames<Specs>>;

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

function isInRange(value: unknown, { min, max, above, below }: Range): value is number {
  if (typeof value !== 'number' || !Number.isFinite(value)) return false;
  return (
    value >= (min ?? value) && value <= (max ?? value) && value > (above ?? -Infinity) && value < (below ?? Infinity)
  );
}

function custom<Value>(
  description: string,
  expected: string,
  accepts: (value: unknown) => boolean,
): Param<Value, true> {
  return new Param({ description, expected, accepts });
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && value !== '';
}

function isListOf(value: unknown, accepts: (item: unknown) => boolean): value is unknown[] {
  return Array.isArray(value) && Array.from(value).every(accepts);
}

/** Declares params: `{ rate: param.number('The step size.', { above: 0 }).default(0.1) }`. */
export const param = {
  /** Any other kind of data. `expected` completes the sentence "It must be …". */
  custom,

  boolean: (description: string): Param<boolean, true> =>
    custom(description, 'true or false', (value) => typeof value === 'boolean'),

  string: (description: string): Param<string, true> =>
    custom(description, 'a text', (value) => typeof value === 'string'),

  number: (description: string, range: Range = {}): Param<number, true> =>
    custom(description, `a number${describeRange(range)}`, (value) => isInRange(value, range)),

  integer: (description: string, range: Range = {}): Param<number, true> =>
    custom(
      description,
      `a whole number${describeRange(range)}`,
      (value) => isInRange(value, range) && Number.isSafeInteger(value),
    ),

  numbers: (description: string, range: Range = {}): Param<readonly number[], true> =>
    custom(description, `a list of numbers${describeRange(range)}`, (value) =>
      isListOf(value, (item) => isInRange(item, range)),
    ),

  strings: (description: string): Param<readonly string[], true> =>
    custom(description, 'a list of texts', (value) => isListOf(value, (item) => typeof item === 'string')),

  choice: <const Choice extends string>(description: string, choices: readonly Choice[]): Param<Choice, true> =>
    new Param({
      description,
      choices,
      expected: `one of ${listNames(choices)}`,
      accepts: (value) => choices.includes(value as Choice),
    }),

  column: (role: ColumnRole, description: string): Param<string, true> =>
    new Param({ description, role, expected: 'a column name', accepts: isName }),

  columns: (role: ColumnRole, description: string): Param<readonly string[], true> =>
    new Param({
      description,
      role,
      expected: 'a list of different column names',
      accepts: (value) => isListOf(value, isName) && value.length > 0 && new Set(value).size === value.length,
    }),
};
