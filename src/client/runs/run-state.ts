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

/** What the store and this machine know of a run. Only for a run that seems to be running is the server asked too. */
export async function runState(project: Project, runId: string): Promise<RunState> {
  const records = new RunRecords(project.store, runId);
  const request = await records.request();
  const execution = await records.newestExecution();
  if (!execution) return { request, status: 'interrupted' };
  // Asked first, because a host records the result before it leaves.
  const isServed = !isHostedHere(execution) || (await isHeld(project.dir, execution.taskQueue));
  const found =
    (await records.result(execution.number)) ??
    (isServed ? await (await import('./find-workflow.ts')).checkOnServer(project, runId, execution) : 'interrupted');
  if (typeof found === 'string') return { request, execution, status: found };
  return { request, execution, result: found, status: found.status };
}
