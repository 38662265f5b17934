import type { Records } from '../../store/record.ts';
import type { ExecutionRef } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';

type Owner = Pick<ExecutionRef, 'runId' | 'execution'>;

/** A finished trial, with what must be unchanged for its score to hold in another run. */
export interface StoredTrial {
  readonly trial: TrialRecord;
  readonly ms: number;
  /** A digest of each param, and of the run date, that it looked at. */
  readonly reads: readonly (readonly [read: readonly string[], value: string])[];
  readonly isUnrepeatable: boolean;
}

export interface StudyProgress {
  readonly done: number;
  readonly total: number;
  readonly best?: number;
}

/** An execution's trials, by number. */
export function trialsOf(store: Store, { runId, execution }: Owner): Records<StoredTrial> {
  return store.records(`runs/${runId}/trials/${execution}`);
}

/** By execution, how far its study has come. */
export function studyProgress(store: Store, runId: string): Records<StudyProgress> {
  return store.records(`runs/${runId}/trials`);
}

/** The executions that ran a study with this data, code and design, and whose trials a new one may take over. */
export function studiesLike(store: Store, key: string): Records<Owner> {
  return store.records(`studies/${key}`);
}
