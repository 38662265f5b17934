import { readOptions, rule, withDefault } from '../../errors/options.ts';
import type { Json } from '../../values/json.ts';
import { randomIndex } from '../../values/random.ts';
import { axisOf } from '../axis.ts';
import {
  countValues,
  type Distribution,
  type SearchSpace,
  spaceError,
  type TrialParams,
  valueAt,
} from '../distribution.ts';
import type { Sampler, SamplerContext } from './sampler.ts';

export interface GridOptions {
  /** How many values stand for a continuous range, both ends included. 5 by default. */
  readonly points?: number;
}

const MOST_VALUES = 10_000;

/** Tries every combination once, in a shuffled order, so that a study cut short still covers the space. */
export class GridSampler implements Sampler {
  readonly options: Required<GridOptions>;

  constructor(options: GridOptions = {}) {
    this.options = readOptions<Required<GridOptions>>(
      'GridSampler',
      { points: withDefault(5, rule.integer({ min: 2 })) },
      options,
    );
  }

  valuesOf(name: string, distribution: Distribution): readonly Json[] {
    const count = countValues(distribution);
    if (count <= MOST_VALUES) return Array.from({ length: count }, (_, index) => valueAt(distribution, index));
    if (count < Infinity)
      throw spaceError(name, `${count} values are too many for a grid. Give the range a larger step.`);
    const { points } = this.options;
    const axis = axisOf(distribution);
    const [low, high] = [axis.valueAt(0), axis.valueAt(1)] as [number, number];
    // Rounded, so that a log grid holds 0.01 and not 0.010000000000000004.
    const inner = Array.from({ length: points - 2 }, (_, index) =>
      Number((axis.valueAt((index + 1) / (points - 1)) as number).toPrecision(12)),
    );
    return [...new Set([low, ...inner.filter((value) => value > low && value < high), high])];
  }

  sample(space: SearchSpace, { random }: SamplerContext): TrialParams {
    const entries = Object.entries(space).map(([name, distribution]) => {
      const values = this.valuesOf(name, distribution);
      return [name, values[randomIndex(random, values.length)]];
    });
    return Object.fromEntries(entries);
  }
}
