import type { JobKind, JobResources } from '../activities/compute.ts';
import type { Progress } from '../pipeline/node.ts';

export interface JobMessage extends Omit<JobResources, 'onProgress'> {
  readonly kind: JobKind;
  readonly task: unknown;
}

export type ComputeMessage =
  | { readonly type: 'progress'; readonly progress: Progress }
  | { readonly type: 'log'; readonly text: string }
  | { readonly type: 'done'; readonly result: unknown }
  | { readonly type: 'failed'; readonly message: string; readonly isPassing: boolean };
