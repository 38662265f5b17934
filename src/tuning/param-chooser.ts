import { UserError } from '../errors/user-error.ts';
import type { Json } from '../values/json.ts';
import { type Random, randomIndex, seededRandom } from '../values/random.ts';
import { axisOf } from './axis.ts';
import type { Coverage } from './coverage.ts';
import {
  contains,
  countValues,
  type Distribution,
  type SearchSpace,
  sameDistribution,
  spaceError,
  valueAt,
} from './distribution.ts';
import type { Sampler } from './samplers/sampler.ts';
import { type Direction, hasResult, type TrialRecord } from './trial-record.ts';

/** The params that all these trials have, each with one range. */
function sharedParams(trials: readonly TrialRecord[], withoutTrials: SearchSpace): [string, Distribution][] {
  let shared = Object.entries(trials[0]?.distributions ?? withoutTrials);
  for (const { distributions } of trials) {
    for (let at = shared.length - 1; at >= 0; at--) {
      const entry = shared[at]!;
      if (!sameDistribution(entry[1], distributions[entry[0]])) shared = shared.toSpliced(at, 1);
    }
  }
  return shared;
}

/** A trial may fail before it asks for all its params. Random values for the rest let the sampler learn from it. */
function filledIn(trial: TrialRecord, space: SearchSpace): TrialRecord {
  const missing = Object.entries(space).filter(([name, range]) => !sameDistribution(range, trial.distributions[name]));
  if (missing.length === 0) return trial;
  const random = seededRandom('filledIn', trial.number);
  const values = Object.fromEntries(missing.map(([name, range]) => [name, axisOf(range).valueAt(random())]));
  return { ...trial, params: { ...trial.params, ...values }, distributions: { ...trial.distributions, ...space } };
}

/** Gives one trial its values, param by param: from the sampler, and never so that an earlier trial is repeated. */
export class ParamChooser {
  readonly #sampler: Sampler;
  readonly #direction: Direction;
  readonly #trials: readonly TrialRecord[];
  readonly #random: Random;
  readonly #chosen = new Set<string>();
  readonly #proposals = new Map<string, { distribution: Distribution; value: Json | undefined }>();
  #coverage: Coverage;

  constructor(
    study: { readonly sampler: Sampler; readonly direction: Direction },
    trials: readonly TrialRecord[],
    coverage: Coverage,
    random: Random,
  ) {
    this.#sampler = study.sampler;
    this.#direction = study.direction;
    this.#trials = trials;
    this.#coverage = coverage;
    this.#random = random;
  }

  choose(name: string, distribution: Distribution): Json {
    if (!sameDistribution(distribution, this.#proposals.get(name)?.distribution)) this.#propose(name, distribution);
    const proposed = this.#proposals.get(name)!.value as Json;
    if (!contains(distribution, proposed)) {
      throw spaceError(name, `the sampler proposed ${JSON.stringify(proposed)}, which is not among its values.`);
    }
    for (const value of this.#withAlternatives(name, distribution, proposed)) {
      const narrowed = this.#coverage.where({ [name]: value });
      if (narrowed.isExhausted()) continue;
      this.#coverage = narrowed;
      this.#chosen.add(name);
      return value;
    }
    throw new UserError(`tuning "${name}": every value has been tried. A range may depend only on other tuned params.`);
  }

  /** Samples a param together with all that have always come with it, so that the sampler can model them jointly. */
  #propose(name: string, distribution: Distribution): void {
    const trials = this.#trials.filter(({ distributions }) => sameDistribution(distribution, distributions[name]));
    const companions = sharedParams(trials.filter(hasResult), { [name]: distribution }).filter(
      ([other]) => !this.#chosen.has(other),
    );
    // Sorted, because storage need not keep the order of keys.
    const space: SearchSpace = Object.fromEntries(companions.sort(([a], [b]) => (a < b ? -1 : 1)));
    const params = this.#sampler.sample(space, {
      direction: this.#direction,
      trials: trials.map((trial) => (hasResult(trial) ? trial : filledIn(trial, space))),
      random: this.#random,
      isTaken: (candidate) => this.#coverage.where(candidate).isExhausted(),
    });
    for (const [other, range] of companions) this.#proposals.set(other, { distribution: range, value: params[other] });
  }

  /** The proposal, then enough other values that one is untried if any is. */
  *#withAlternatives(name: string, distribution: Distribution, proposed: Json): Generator<Json> {
    yield proposed;
    const listed = this.#sampler.valuesOf?.(name, distribution);
    const count = listed?.length ?? countValues(distribution);
    const start = randomIndex(this.#random, count);
    for (let tried = 0; tried < Math.min(count, this.#trials.length + 1); tried++) {
      const index = (start + tried) % count;
      if (count === Infinity) yield axisOf(distribution).valueAt(this.#random());
      else yield listed ? (listed[index] as Json) : valueAt(distribution, index);
    }
  }
}
