import type { Json } from '../../values/json.ts';
import type { Distribution, SearchSpace, TrialParams } from '../distribution.ts';
import type { Direction, TrialRecord } from '../trial-record.ts';

export interface SamplerContext {
  readonly direction: Direction;
  /** The earlier trials that have every param of the space, by rising number. Running ones show only their params. */
  readonly trials: readonly TrialRecord[];
  /** Numbers in [0, 1), seeded by the study's seed and the trial's number. */
  random(): number;
  /** Whether these values could only repeat earlier trials. If they are proposed anyway, one is drawn anew. */
  isTaken(params: TrialParams): boolean;
}

/** Proposes params. It keeps no state and draws only from `context.random`, so that a study repeats exactly. */
export interface Sampler {
  /** A value for each param of the space. A trial with conditional params asks once for each branch that it enters. */
  sample(space: SearchSpace, context: SamplerContext): TrialParams;
  /** For a sampler that tries only some values of a param: those values. The study ends when all are tried. */
  valuesOf?(name: string, distribution: Distribution): readonly Json[];
}
