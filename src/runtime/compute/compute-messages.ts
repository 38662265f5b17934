import type { JobKind, JobResources } from '../../activities/compute.ts';
import type { Progress } from '../../pipeline/node/node.ts';

/** The exit code of a process whose job can never end. It is Node's own for a top-level await that cannot. */
export const STALLED = 13;

export interface JobMessage extends Omit<JobResources, 'onProgress' | 'uncaught'> {
  readonly kind: JobKind;
  readonly task: unknown;
}

export type ComputeMessage =
  | { readonly type: 'progress'; readonly progress: Progress }
  | { readonly type: 'log'; readonly text: string }
  | { readonly type: 'large' }
  | { readonly type: 'done'; readonly result: unknown; readonly isSpent: boolean }
  | { readonly type: 'failed'; readonly message: string; readonly isRetryable: boolean };
