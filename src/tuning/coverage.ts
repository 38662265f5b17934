import {
  countValues,
  type Distribution,
  sameDistribution,
  sameValue,
  type TrialParams,
  valueAt,
} from './distribution.ts';
import type { Sampler } from './samplers/sampler.ts';
import type { TrialRecord } from './trial-record.ts';

/**
 * What earlier trials have tried of one part of the space: the part where some params have given values. A space that
 * is defined by running is known only through its trials, so this is worked out from them alone.
 */
export class Coverage {
  readonly #sampler: Sampler;
  readonly #trials: readonly TrialRecord[];
  readonly #fixed: readonly string[];

  constructor(sampler: Sampler, trials: readonly TrialRecord[], fixed: readonly string[] = []) {
    this.#sampler = sampler;
    this.#trials = trials;
    this.#fixed = fixed;
  }

  /** The smaller part where these params are given too. */
  where(params: TrialParams): Coverage {
    const entries = Object.entries(params);
    const inside = this.#trials.filter((trial) =>
      entries.every(([name, value]) => sameValue(value, trial.params[name])),
    );
    return new Coverage(this.#sampler, inside, [...this.#fixed, ...Object.keys(params)]);
  }

  /** Whether every way to choose the remaining params has been tried. */
  isExhausted(): boolean {
    const newest = this.#trials.at(-1);
    if (!newest) return false;
    // The usual case, decided without a pass over the trials.
    const isEndless = ([name, range]: [string, Distribution]): boolean =>
      !this.#fixed.includes(name) && countValues(range) === Infinity;
    if (!this.#sampler.valuesOf && Object.entries(newest.distributions).some(isEndless)) return false;
    const deeper = this.#trials.filter(({ params }) => Object.keys(params).length > this.#fixed.length);
    if (deeper.length === 0) return true;
    const shared = Object.entries(deeper[0]!.distributions).find(
      ([name, range]) =>
        !this.#fixed.includes(name) &&
        deeper.every(({ distributions }) => sameDistribution(range, distributions[name])),
    );
    if (!shared) return false;
    const [name, distribution] = shared;
    const listed = this.#sampler.valuesOf?.(name, distribution);
    const count = listed?.length ?? countValues(distribution);
    if (count > deeper.length) return false;
    const values = listed ?? Array.from({ length: count }, (_, index) => valueAt(distribution, index));
    return values.every((value) => this.where({ [name]: value }).isExhausted());
  }
}
