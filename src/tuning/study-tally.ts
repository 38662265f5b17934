// When a study stops. The study workflow and the activity that takes over earlier trials must agree on it, so it is
// pure, and small enough to travel from one workflow run to the next.

export interface StudyLimits {
  readonly direction: 'minimize' | 'maximize';
  readonly nTrials: number;
  readonly parallelism: number;
  /** Fewer trials than `parallelism` may run at once, since that changes none of them. */
  readonly isWidthFree?: boolean;
  /** Stops after this many trials in a row without a new best. */
  readonly patience?: number;
  /** In seconds. No trial starts after it. */
  readonly timeout?: number;
}

export interface TrialOutcome {
  readonly number: number;
  /** `exhausted` stands for a trial that did not happen, because every choice of params had been tried. */
  readonly state: 'complete' | 'pruned' | 'failed' | 'exhausted';
  readonly value?: number;
}

/** The outcomes so far, counted in the order of their numbers, never of their arrival. */
export interface Tally {
  readonly counted: number;
  readonly failed: number;
  readonly best?: { readonly number: number; readonly value: number };
  readonly isExhausted?: boolean;
}

export const EMPTY_TALLY: Tally = { counted: 0, failed: 0 };

/** A study whose first trials all fail is most likely broken, not unlucky. */
export const MOST_OPENING_FAILURES = 10;

export function countOutcome(tally: Tally, { number, state, value }: TrialOutcome, { direction }: StudyLimits): Tally {
  if (state === 'exhausted') return { ...tally, isExhausted: true };
  const sign = direction === 'maximize' ? 1 : -1;
  const isBest = value !== undefined && (!tally.best || sign * value > sign * tally.best.value);
  const failed = tally.failed + Number(state === 'failed');
  return { ...tally, counted: tally.counted + 1, failed, best: isBest ? { number, value } : tally.best };
}

/** The first trial starts however short the timeout is. */
export function isInTime(
  number: number,
  elapsedMs: number,
  { timeout = Number.POSITIVE_INFINITY }: StudyLimits,
): boolean {
  return number === 0 || elapsedMs < timeout * 1000;
}

export function mayStart(number: number, { counted, failed, best, isExhausted }: Tally, limits: StudyLimits): boolean {
  const isBroken = failed === counted && failed >= MOST_OPENING_FAILURES;
  const isStale = best !== undefined && counted - 1 - best.number >= (limits.patience ?? Number.POSITIVE_INFINITY);
  return number < limits.nTrials && !isExhausted && !isBroken && !isStale;
}
