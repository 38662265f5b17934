import { isPlainObject, type Json } from '../values/json.ts';
import {
  categoricalDistribution,
  type Distribution,
  numericDistribution,
  type RangeOptions,
  type SearchSpace,
  SpaceError,
  spaceError,
} from './distribution.ts';

/** A param's range, as it is written in code or YAML. */
export type RangeSpec =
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
