import { fitMemory } from '../../ml/memory/scan.ts';
import type { Tuning } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { GridSampler } from '../../tuning/samplers/grid-sampler.ts';
import { RandomSampler } from '../../tuning/samplers/random-sampler.ts';
import type { Study } from '../../tuning/study.ts';
import type { StudyLimits } from '../../tuning/study-tally.ts';
import { joinId } from '../tables/ids.ts';

// Fits side by side use the cores better than one fit on all of them, whose threads wait for each other.

/** More than most machines run at once, so that one slow trial leaves no core idle. */
export const MOST_PARALLEL = 8;
/** Several times what a fit holds, since its stages may add columns. */
const BYTES_PER_VALUE = 64;

/** Whether a study runs the same trials however many run at once, because nothing in it looks at a result. */
export function ignoresResults(
  tuning: Tuning,
  { sampler, pruner }: Study,
  { patience, timeout }: StudyLimits,
): boolean {
  // These functions see rows, so what they suggest is known only from a finished trial.
  const maySuggestLate = typeof tuning.score !== 'string' || tuning.trainOnlyTrial !== undefined;
  const isBlind = sampler.constructor === GridSampler || sampler.constructor === RandomSampler;
  return isBlind && !maySuggestLate && [pruner, patience, timeout].every((setting) => setting === undefined);
}

/** How many trials to run at once: as many as the memory surely holds, unless the user has chosen. */
export function parallelismOf(scope: Scope, { parallelism, nTrials, isWidthFree }: StudyLimits): number {
  if (!isWidthFree) return parallelism;
  // Trials that make their own rows would each make them at once, and their size is unknown.
  if (!scope.isFinished(joinId('train'))) return 1;
  const { rows, schema } = scope.checkpoints(joinId('train'))[0]!.tables!.table!;
  const columns = schema.reduce((sum, { meta }) => sum + (meta?.vector?.layout === 'dense' ? meta.vector.size : 1), 0);
  return Math.max(1, Math.min(parallelism, nTrials, Math.floor(fitMemory() / (rows * columns * BYTES_PER_VALUE))));
}
