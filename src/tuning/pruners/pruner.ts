import type { Direction, Report, TrialRecord } from '../trial-record.ts';

/** Decides whether a running trial is still worth its time. It keeps no state, and is asked after each report. */
export interface Pruner {
  shouldPrune(trial: TrialRecord, finished: readonly TrialRecord[], direction: Direction): boolean;
}

/** The first report at or after a step. */
export function reportFrom({ reports }: TrialRecord, step: number): Report | undefined {
  let [low, high] = [0, reports.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (reports[middle]!.step < step) low = middle + 1;
    else high = middle;
  }
  return reports[low];
}
