import { countOutcome, isInTime, mayStart, type TrialOutcome } from '../tuning/study-tally.ts';
import type { StudyInput, StudyPosition } from './contract.ts';

export interface TrialExecutor {
  /** How many trials this walk may start. */
  readonly mostTrials?: number;
  run(number: number, parallelism: number): Promise<TrialOutcome>;
  /** Ends the trials that are still running. */
  stop(): void;
}

/**
 * Runs trials in a sliding window. Trial n starts once trial n - parallelism has ended, whatever the timing of the
 * others, which is what makes a parallel study repeat exactly.
 */
export async function walkStudy(
  start: StudyPosition,
  { limits, startedAt }: Required<Pick<StudyInput, 'limits' | 'startedAt'>>,
  { mostTrials = Number.POSITIVE_INFINITY, run, stop }: TrialExecutor,
): Promise<StudyPosition> {
  const { width: parallelism = limits.parallelism } = start;
  let { next, tally } = start;
  const window = start.window.map((outcome) => Promise.resolve(outcome));
  try {
    while (next - start.next < mostTrials) {
      if (window.length === parallelism) tally = countOutcome(tally, await window.shift()!, limits);
      if (!mayStart(next, tally, limits) || !isInTime(next, Date.now() - startedAt, limits)) break;
      window.push(run(next++, parallelism));
      // It is awaited only in its turn, and a failure before then must not count as unhandled.
      window.at(-1)!.catch(() => {});
    }
    return { next, tally, window: await Promise.all(window), width: parallelism };
  } catch (error) {
    stop();
    await Promise.allSettled(window);
    throw error;
  }
}
