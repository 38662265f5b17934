import type { Client, ScheduleDescription } from '@temporalio/client';
import { runIdOf } from '../../activities/execution/firing.ts';
import { rootMessage } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { RunRecords, type RunRequest, runIds } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import { describeWorkflow, isOpen } from '../runs/find-workflow.ts';
import { type RunStatus, runState } from '../runs/run-state.ts';

/** How a schedule's newest firing went. */
export interface ScheduleOutcome {
  /** `waiting` is a firing that no worker has taken yet. */
  readonly status: RunStatus | 'waiting';
  /** Absent until a worker has taken it. */
  readonly runId?: string;
  /** The first line of its error. */
  readonly error?: string;
}

interface LastFiring {
  readonly lastRun?: Date;
  readonly lastOutcome?: ScheduleOutcome;
}

/** The runs that a schedule has fired, oldest first. */
export async function firingsOf(store: Store, id: string): Promise<RunRequest[]> {
  const named = (await runIds(store)).filter((runId) => runId.startsWith(`${id}-`));
  const requests = await mapInBatches(named, (runId) => new RunRecords(store, runId).requests.get('request'));
  return requests
    .flatMap((request) => (request?.schedule === id ? request : []))
    .sort((a, b) => Date.parse(a.createdAt) - Date.parse(b.createdAt));
}

async function outcomeOf(project: Project, runId: string): Promise<ScheduleOutcome> {
  const { status, result } = await runState(project, runId);
  return { status, runId, error: result?.error?.message.split('\n')[0] };
}

export async function lastFiring(
  project: Project,
  client: Client,
  id: string,
  { info }: ScheduleDescription,
): Promise<LastFiring> {
  const newest = info.recentActions.at(-1);
  if (!newest) {
    // The server may be newer than the schedule.
    const request = (await firingsOf(project.store, id)).at(-1);
    return request ? { lastRun: new Date(request.runDate), lastOutcome: await outcomeOf(project, request.runId) } : {};
  }
  const { workflowId, firstExecutionRunId } = newest.action.workflow;
  const runId = runIdOf({ workflowId, workflowRunId: firstExecutionRunId });
  const lastRun = newest.scheduledAt;
  // Asked first, because a workflow records its run before it closes.
  const workflow = await describeWorkflow(client, workflowId);
  if (await new RunRecords(project.store, runId).newestExecution())
    return { lastRun, lastOutcome: await outcomeOf(project, runId) };
  if (!workflow) return { lastRun };
  if (isOpen(workflow)) return { lastRun, lastOutcome: { status: 'waiting' } };
  // It closed before a worker could record it, or `gc` has removed its run.
  const lastOutcome = await client.workflow
    .getHandle(workflowId)
    .result()
    .then(
      (): ScheduleOutcome => ({ status: 'completed' }),
      (error: unknown): ScheduleOutcome =>
        workflow.status.name === 'CANCELLED'
          ? { status: 'cancelled' }
          : { status: 'failed', error: rootMessage(error).split('\n')[0] },
    );
  return { lastRun, lastOutcome };
}
