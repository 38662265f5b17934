import { type Range, type Rule, rule } from '../../errors/options.ts';

/** What a stage does with the columns that a param names. A `fit` column, such as a label, is read by a fit alone. */
export type ColumnRole = 'input' | 'output' | 'fit';

export interface ParamDeclaration extends Rule {
  readonly description: string;
  readonly role?: ColumnRole;
  /** Each of these output columns is made from the input column in the same place, and no other. */
  readonly isPaired?: boolean;
  readonly isOptional?: boolean;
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

function declared<Value>(description: string, valid: Rule, role?: ColumnRole): Param<Value, true> {
  return new Param({ description, role, ...valid });
}

const ANY_TEXT = rule.text('a text', () => true);
const COLUMNS = rule.custom(
  'a list of different column names',
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    new Set(value).size === value.length &&
    Array.from(value).every(rule.column.accepts),
);

/** Declares params: `{ rate: param.number('The step size.', { above: 0 }).default(0.1) }`. */
export const param = {
  /** Any other kind of data. `expected` completes the sentence "It must be …". */
  custom: <Value>(description: string, expected: string, accepts: (value: unknown) => boolean): Param<Value, true> =>
    declared(description, { expected, accepts }),
  boolean: (description: string): Param<boolean, true> => declared(description, rule.boolean),
  string: (description: string): Param<string, true> => declared(description, ANY_TEXT),
  number: (description: string, range?: Range): Param<number, true> => declared(description, rule.number(range)),
  integer: (description: string, range?: Range): Param<number, true> => declared(description, rule.integer(range)),
  numbers: (description: string, range?: Range): Param<readonly number[], true> =>
    declared(description, rule.list(rule.number(range, 'a list of numbers').expected, rule.number(range))),
  strings: (description: string): Param<readonly string[], true> =>
    declared(description, rule.list('a list of texts', ANY_TEXT)),
  choice: <const Choice extends string>(description: string, choices: readonly Choice[]): Param<Choice, true> =>
    declared(description, rule.choice(choices)),
  column: (role: ColumnRole, description: string): Param<string, true> => declared(description, rule.column, role),
  columns: (role: ColumnRole, description: string): Param<readonly string[], true> =>
    declared(description, COLUMNS, role),
};
