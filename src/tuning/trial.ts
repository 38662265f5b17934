import { messageOf, UserError } from '../errors/user-error.ts';
import type { Json } from '../values/json.ts';
import {
  categoricalDistribution,
  type Distribution,
  numericDistribution,
  type RangeOptions,
  SpaceError,
  sameDistribution,
  spaceError,
  type TrialParams,
} from './distribution.ts';
import type { Report, TrialRecord } from './trial-record.ts';

/** What a user's function asks for params. Asking for a name again gives the same value. */
export interface Trial {
  readonly number: number;
  /** The values so far, those of the study's `space` included. */
  readonly params: TrialParams;
  suggestFloat(name: string, low: number, high: number, options?: RangeOptions): number;
  suggestInt(name: string, low: number, high: number, options?: RangeOptions): number;
  suggestCategorical<const Choice extends Json>(name: string, choices: readonly Choice[]): Choice;
  /** Records a score along the way, by default at the next step. Throws `TrialPruned` if the pruner stops the trial. */
  report(value: number, step?: number): void;
}

/** Ends a trial that is not worth finishing. Let it pass through. */
export class TrialPruned extends Error {
  override name = 'TrialPruned';
}

export interface TrialSources {
  choose(name: string, distribution: Distribution): Json;
  shouldPrune(trial: TrialRecord): boolean;
}

/** A trial as its runner holds it. */
export class ActiveTrial implements Trial {
  readonly number: number;
  readonly #sources: TrialSources;
  readonly #params = new Map<string, Json>();
  readonly #distributions = new Map<string, Distribution>();
  readonly #reports: Report[] = [];
  #isSealed = false;

  constructor(number: number, sources: TrialSources) {
    this.number = number;
    this.#sources = sources;
  }

  get params(): TrialParams {
    return structuredClone(Object.fromEntries(this.#params));
  }

  // Arrow functions, so that `({ suggestFloat }) => …` works.
  readonly suggestFloat: Trial['suggestFloat'] = (name, low, high, options) =>
    this.suggest(name, numericDistribution(name, 'float', low, high, options)) as number;

  readonly suggestInt: Trial['suggestInt'] = (name, low, high, options) =>
    this.suggest(name, numericDistribution(name, 'int', low, high, options)) as number;

  readonly suggestCategorical: Trial['suggestCategorical'] = (name, choices) =>
    this.suggest(name, categoricalDistribution(name, choices)) as (typeof choices)[number];

  readonly report: Trial['report'] = (value, givenStep) => {
    const next = (this.#reports.at(-1)?.step ?? -1) + 1;
    const step = givenStep ?? next;
    if (typeof value !== 'number') throw new UserError(`report takes a number, not a value of type ${typeof value}.`);
    if (!Number.isSafeInteger(step) || step < next) {
      throw new UserError(`report(value, step) needs rising whole steps, so at least ${next} here, not ${step}.`);
    }
    this.#reports.push({ step, value: Number.isFinite(value) ? value : null });
    if (this.#sources.shouldPrune(this.record()))
      throw new TrialPruned(`trial ${this.number} was pruned at step ${step}.`);
  };

  suggest(name: string, distribution: Distribution): Json {
    if (typeof name !== 'string' || name === '') throw new SpaceError("a tuned param's name comes first, as a text.");
    const earlier = this.#distributions.get(name);
    if (earlier && !sameDistribution(earlier, distribution)) {
      throw spaceError(name, 'one trial gives it two different ranges. Use one range, or two names.');
    }
    if (!earlier) {
      if (this.#isSealed) {
        throw spaceError(
          name,
          "it is suggested after the trial's params were settled. Suggest all before the work starts.",
        );
      }
      this.#params.set(name, this.#sources.choose(name, distribution));
      this.#distributions.set(name, distribution);
    }
    // A copy, so that changing a chosen list cannot change the record.
    const value = this.#params.get(name) as Json;
    return typeof value === 'object' ? structuredClone(value) : value;
  }

  /** Refuses new params from now on, because later trials rely on knowing them all. */
  seal(): void {
    this.#isSealed = true;
  }

  /** The trial as it stands, still running. */
  record(): TrialRecord {
    return {
      number: this.number,
      state: 'running',
      params: Object.fromEntries(this.#params),
      distributions: Object.fromEntries(this.#distributions),
      reports: [...this.#reports],
    };
  }

  /** The record of a trial that returned. It has failed unless the score is a finite number. */
  scored(value: unknown): TrialRecord {
    if (Number.isFinite(value)) return { ...this.record(), state: 'complete', value: value as number };
    const found = typeof value === 'number' ? value : `of type ${typeof value}`;
    return { ...this.record(), state: 'failed', error: `the score must be a finite number, but is ${found}.` };
  }

  /** The record of a trial that threw. */
  stopped(error: unknown): TrialRecord {
    if (error instanceof TrialPruned) return { ...this.record(), state: 'pruned' };
    return { ...this.record(), state: 'failed', error: messageOf(error) };
  }
}
