import { isDeepStrictEqual } from 'node:util';
import { UserError, unknownName } from '../errors/user-error.ts';
import { isPlainObject, type Json } from '../values/json.ts';

export interface NumericDistribution {
  readonly kind: 'float' | 'int';
  readonly low: number;
  readonly high: number;
  readonly log: boolean;
  /** The distance between values, counted from `low`. Absent for a continuous range. */
  readonly step?: number;
}

interface CategoricalDistribution {
  readonly kind: 'categorical';
  readonly choices: readonly Json[];
}

/** The values that a param can take, as plain JSON. */
export type Distribution = NumericDistribution | CategoricalDistribution;
export type SearchSpace = Readonly<Record<string, Distribution>>;
export type TrialParams = Readonly<Record<string, Json>>;

export interface RangeOptions {
  /** Searches each order of magnitude equally. */
  readonly log?: boolean | undefined;
  readonly step?: number | undefined;
}

/** A fault in the search space. No trial could get past it, so it ends the whole study. */
export class SpaceError extends UserError {}

export function spaceError(name: string, problem: string): SpaceError {
  return new SpaceError(`tuning ${JSON.stringify(name)}: ${problem}`);
}

export function numericDistribution(
  name: string,
  kind: NumericDistribution['kind'],
  low: number,
  high: number,
  options: RangeOptions = {},
): NumericDistribution {
  const check = (holds: boolean, problem: string): void => {
    if (!holds) throw spaceError(name, problem);
  };
  check(
    typeof options === 'object' && options !== null,
    'options are an object, such as { log: true } or { step: 2 }.',
  );
  const stray = Object.keys(options).find((key) => key !== 'log' && key !== 'step');
  if (stray !== undefined) throw spaceError(name, unknownName('option', stray, ['log', 'step']).message);
  const { log = false, step = kind === 'int' ? 1 : undefined } = options;
  const [isValid, number] =
    kind === 'int' ? [Number.isSafeInteger, 'whole number'] : [Number.isFinite, 'finite number'];
  const ends = [low, high].map((end) => (typeof end === 'string' ? JSON.stringify(end) : end)).join(' to ');
  check(isValid(low) && isValid(high), `each end of the range must be a ${number}, but it runs from ${ends}.`);
  check(low <= high, `the range from ${ends} is empty. Put the lower end first.`);
  check(isValid(high - low), `the range from ${ends} is too wide. Narrow it.`);
  check(typeof log === 'boolean', 'log must be true or false.');
  check(!log || low > 0, `a log range must start above 0, but starts at ${low}.`);
  if (step === undefined) return { kind, low, high, log };
  check(isValid(step) && step > 0, `step must be a ${number} above 0, not ${step}.`);
  check(!log || (kind === 'int' && step === 1), 'a range takes log or step, not both.');
  return { kind, low, high, log, step };
}

function isJson(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isJson);
  if (isPlainObject(value)) return Object.values(value).every(isJson);
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export function categoricalDistribution(name: string, choices: readonly unknown[]): CategoricalDistribution {
  if (!Array.isArray(choices) || choices.length === 0) throw spaceError(name, 'give a list of at least one choice.');
  if (!isJson(choices)) {
    throw spaceError(
      name,
      'choices are stored, so they must be plain JSON. Choose among names, and look the value up.',
    );
  }
  // A copy that equals what comes back from storage.
  const stored: Json[] = JSON.parse(JSON.stringify(choices));
  const repeated = stored.find((choice, index) => indexOfValue(stored, choice) < index);
  if (repeated !== undefined) throw spaceError(name, `the choice ${JSON.stringify(repeated)} is listed twice.`);
  return { kind: 'categorical', choices: stored };
}

export function sameValue(a: Json | undefined, b: Json | undefined): boolean {
  return a === b || (typeof a === 'object' && isDeepStrictEqual(a, b));
}

export function indexOfValue(values: readonly Json[], value: Json | undefined): number {
  return values.findIndex((candidate) => sameValue(candidate, value));
}

export function sameDistribution(a: Distribution, b: Distribution | undefined): boolean {
  if (a.kind === 'categorical') {
    if (b?.kind !== a.kind || a.choices.length !== b.choices.length) return false;
    return a.choices.every((choice, index) => sameValue(choice, b.choices[index]));
  }
  return b?.kind === a.kind && a.low === b.low && a.high === b.high && a.log === b.log && a.step === b.step;
}

/** How many values there are: Infinity for a continuous range. */
export function countValues(distribution: Distribution): number {
  if (distribution.kind === 'categorical') return distribution.choices.length;
  const { low, high, step } = distribution;
  if (step === undefined) return low === high ? 1 : Infinity;
  // The allowance keeps 0.3 in the range from 0 to 0.3 by 0.1.
  return Math.floor((high - low) / step + (distribution.kind === 'float' ? 1e-9 : 0)) + 1;
}

/** The value at an index, for a distribution that has a finite number of them. */
export function valueAt(distribution: Distribution, index: number): Json {
  if (distribution.kind === 'categorical') return distribution.choices[index] as Json;
  const { kind, low, high, step } = distribution;
  if (step === undefined || index === 0) return low;
  const value = low + index * step;
  if (kind === 'int') return value;
  // Rounded at the size of the range's ends, so that -0.3 + 3 × 0.1 is 0 and 3 × 0.1 is 0.3.
  const decimals = 14 - Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high))));
  return Math.min(high, decimals < 0 || decimals > 100 ? value : Number(value.toFixed(decimals)) + 0);
}

export function contains(distribution: Distribution, value: Json | undefined): boolean {
  if (distribution.kind === 'categorical') return indexOfValue(distribution.choices, value) >= 0;
  const { low, high, step } = distribution;
  if (typeof value !== 'number' || !(value >= low && value <= high)) return false;
  if (step === undefined) return true;
  const index = Math.round((value - low) / step);
  return index < countValues(distribution) && valueAt(distribution, index) === value;
}

/** A param's range, as it is written in code or YAML. */
type RangeSpec =
  | ({ readonly int: readonly [low: number, high: number] } & RangeOptions)
  | ({ readonly float: readonly [low: number, high: number] } & RangeOptions)
  | { readonly choice: readonly Json[] };

export type SpaceSpec = Readonly<Record<string, RangeSpec>>;

const KINDS = ['int', 'float', 'choice'] as const;
const FORMS = '{ int: [8, 256] }, { float: [0.01, 1], log: true } or { choice: [7, 28] }';

function parseRange(name: string, spec: unknown): Distribution {
  const [kind, ...others] = isPlainObject(spec) ? KINDS.filter((candidate) => candidate in spec) : [];
  if (kind === undefined || others.length > 0) throw spaceError(name, `write its range as one of ${FORMS}.`);
  const { [kind]: values, ...options } = spec as Record<string, unknown>;
  if (kind === 'choice') {
    const [stray] = Object.keys(options);
    if (stray !== undefined) throw spaceError(name, `a choice takes no "${stray}". Remove it.`);
    return categoricalDistribution(name, values as unknown[]);
  }
  if (!Array.isArray(values) || values.length !== 2) {
    throw spaceError(name, `${kind} takes two ends, as in { ${kind}: [1, 10] }. For a list of values, use choice.`);
  }
  return numericDistribution(name, kind, values[0], values[1], options);
}

/** Checks a `space` from code or YAML. */
export function parseSpace(spec: unknown): SearchSpace {
  if (!isPlainObject(spec)) throw new SpaceError(`a tuning space maps each param's name to a range: ${FORMS}.`);
  return Object.fromEntries(Object.entries(spec).map(([name, range]) => [name, parseRange(name, range)]));
}
