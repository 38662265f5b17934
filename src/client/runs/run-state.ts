import { hostname } from 'node:os';
import type { Project } from '../../pipeline/project.ts';
import { isHeld } from '../../runtime/presence.ts';
import { isPrivateQueue } from '../../runtime/temporal/task-queue.ts';
import { type Execution, RunRecords, type RunRequest, type StoredResult } from '../../store/runs.ts';

/** `interrupted` is a run whose process was killed before it could record an end. */
export type RunStatus = StoredResult['status'] | 'running' | 'interrupted';

export interface RunState {
  readonly request: RunRequest;
  readonly status: RunStatus;
  /** The newest. */
  readonly execution?: Execution;
  readonly result?: StoredResult;
}

/** Whether the execution's worker belongs to a process on this machine, as opposed to a cluster. */
export function isHostedHere({ server, taskQueue, host }: Execution): boolean {
  return !server || (isPrivateQueue(taskQueue) && host === hostname());
}

/** What the store and this machine know of a run, without asking a server. */
export async function runState({ dir, store }: Project, runId: string): Promise<RunState> {
  const records = new RunRecords(store, runId);
  const request = await records.request();
  const execution = await records.newestExecution();
  if (!execution) return { request, status: 'interrupted' };
  // Asked first, because a host records the result before it leaves.
  const isServed = !isHostedHere(execution) || (await isHeld(dir, execution.taskQueue));
  const result = await records.result(execution.number);
  return { request, execution, result, status: result?.status ?? (isServed ? 'running' : 'interrupted') };
}
