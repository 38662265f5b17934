import type { Progress } from '../pipeline/node/node.ts';
import type { SavedCheckpoint } from '../store/checkpoints.ts';
import type { NodeTask, PlanTask, StudyPosition, TrialResult, TrialTask, WorkflowPlan } from '../workflows/contract.ts';

/** The work that is done in a compute process, because it runs the user's code or holds the CPU. */
export interface ComputeJobs {
  node: { task: NodeTask; result: SavedCheckpoint };
  plan: { task: PlanTask; result: WorkflowPlan };
  openStudy: { task: NodeTask; result: StudyPosition };
  trial: { task: TrialTask; result: TrialResult };
}

export type JobKind = keyof ComputeJobs;

/** What a job gets from the process that it runs in. */
export interface JobResources {
  readonly threads: number;
  /** Its part of the worker's memory, from 0 to 1. */
  readonly share: number;
  /** An empty folder, which is removed afterwards. */
  readonly scratchDir: string;
  readonly onProgress: (progress: Progress) => void;
  /** Rejects with an error that nothing caught, as from a promise that the user's code forgot to await. */
  readonly uncaught?: Promise<never>;
}

export interface JobOptions {
  /** How many jobs, this one included, should share the cores. */
  readonly sharing: number;
  readonly scratchDir: string;
  /** Aborting kills the job. */
  readonly signal: AbortSignal;
  onStart(): void;
  onProgress(progress: Progress): void;
  onLog(text: string): void;
}

export interface Compute {
  /** Rejects with a {@link JobError}, or with the signal's reason. */
  run<Kind extends JobKind>(
    kind: Kind,
    task: ComputeJobs[Kind]['task'],
    options: JobOptions,
  ): Promise<ComputeJobs[Kind]['result']>;
}

/** A job's failure, described for the user. */
export class JobError extends Error {
  /** Whether another attempt may succeed. */
  readonly isRetryable: boolean;

  constructor(message: string, isRetryable: boolean, options?: ErrorOptions) {
    super(message, options);
    this.isRetryable = isRetryable;
  }
}

/** The process died, so the message cannot say what it was doing. */
export class CrashError extends JobError {}
