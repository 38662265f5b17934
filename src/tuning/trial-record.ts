import type { SearchSpace, TrialParams } from './distribution.ts';

export type Direction = 'minimize' | 'maximize';

export interface Report {
  readonly step: number;
  /** Null where the reported number was not finite. That is worse than any number. */
  readonly value: number | null;
}

/** All that is known about a trial, as plain JSON. */
export interface TrialRecord {
  /** Counts from 0. */
  readonly number: number;
  readonly state: 'running' | 'complete' | 'pruned' | 'failed';
  readonly params: TrialParams;
  readonly distributions: SearchSpace;
  /** Scores along the way, by rising step. */
  readonly reports: readonly Report[];
  /** The score of a complete trial, always finite. */
  readonly value?: number;
  /** Why a failed trial failed. */
  readonly error?: string;
}

/** A score turned so that lower is better. A missing one is the worst. */
export function lossOf(value: number | null | undefined, direction: Direction): number {
  if (value === null || value === undefined) return Infinity;
  return direction === 'minimize' ? value : -value;
}

/** The complete trial with the best score. Of equals, the earliest wins. */
export function bestTrial(trials: readonly TrialRecord[], direction: Direction): TrialRecord | undefined {
  return trials
    .filter(({ state }) => state === 'complete')
    .sort((a, b) => lossOf(a.value, direction) - lossOf(b.value, direction) || a.number - b.number)[0];
}

/** Whether the trial ran far enough to show how good its params are. */
export function hasResult({ state }: TrialRecord): boolean {
  return state === 'complete' || state === 'pruned';
}
