import { axisOf } from '../axis.ts';
import type { SearchSpace, TrialParams } from '../distribution.ts';
import type { Sampler, SamplerContext } from './sampler.ts';

/** Draws every param on its own, evenly over its range or the range's logarithm. */
export class RandomSampler implements Sampler {
  sample(space: SearchSpace, { random }: SamplerContext): TrialParams {
    return Object.fromEntries(Object.entries(space).map(([name, range]) => [name, axisOf(range).valueAt(random())]));
  }
}
