import type { Client, WorkflowExecutionDescription } from '@temporalio/client';
import type { Heartbeat } from '../../activities/activities.ts';
import { moment, shorten } from '../../values/format.ts';

// Why a live run makes no progress. The texts finish the sentence "It waits for …".

type Raw = WorkflowExecutionDescription['raw'];
export type PendingActivity = NonNullable<Raw['pendingActivities']>[number];
type Timestamp = PendingActivity['scheduledTime'];

export const STARTED = 2;
/** A shorter wait is ordinary. */
const QUIET_MS = 5000;
/** A live worker asks for work at least once a minute. */
const POLL_AGE_MS = 70_000;
const WORKFLOW_QUEUE = 1;
const MESSAGE_CHARACTERS = 300;

function ageOf(time: Timestamp): number {
  return time?.seconds ? Date.now() - Number(time.seconds) * 1000 : 0;
}

function firstLine(message: string | null | undefined): string {
  return shorten((message ?? 'no reason was given').split('\n')[0]!, MESSAGE_CHARACTERS);
}

export function heartbeatOf({ state, heartbeatDetails }: PendingActivity): Heartbeat | undefined {
  const data = heartbeatDetails?.payloads?.[0]?.data;
  return data && state === STARTED ? JSON.parse(Buffer.from(data).toString()) : undefined;
}

/** By its workflow pollers, because a worker whose cores are all busy stops asking for activities. */
export async function hasWorker(client: Client, name: string): Promise<boolean> {
  const request = { namespace: client.options.namespace, taskQueue: { name }, taskQueueType: WORKFLOW_QUEUE };
  const { pollers } = await client.workflowService.describeTaskQueue(request);
  return pollers.some(({ lastAccessTime }) => ageOf(lastAccessTime) < POLL_AGE_MS);
}

function absentWorker(queue: string): string {
  return `a worker on the task queue "${queue}". Start one with cairnml worker, or cairnml dev on the embedded server.`;
}

async function waitOfWorkflowTask(
  client: Client,
  description: WorkflowExecutionDescription,
): Promise<string | undefined> {
  const { workflowId, runId, taskQueue, raw } = description;
  const { attempt, state, scheduledTime } = raw.pendingWorkflowTask ?? {};
  if ((attempt ?? 1) > 1) {
    const request = { namespace: client.options.namespace, execution: { workflowId, runId }, maximumPageSize: 20 };
    const { history } = await client.workflowService.getWorkflowExecutionHistoryReverse(request);
    const failed = history?.events?.find((event) => event.workflowTaskFailedEventAttributes);
    const reason = failed?.workflowTaskFailedEventAttributes?.failure?.message;
    if (reason)
      return `a workflow task that keeps failing: ${firstLine(reason)} Check that all workers on "${taskQueue}" run this cairnml, or cancel and resume the run.`;
  }
  return state !== STARTED && ageOf(scheduledTime) > QUIET_MS ? absentWorker(taskQueue) : undefined;
}

async function waitOfActivity(
  client: Client,
  activity: PendingActivity,
  taskQueue: string,
): Promise<string | undefined> {
  const { activityId, state, scheduledTime, nextAttemptScheduleTime: next, lastFailure, activityOptions } = activity;
  if (state === STARTED)
    return ageOf(activity.lastStartedTime) > QUIET_MS ? 'cores that other work holds on its worker.' : undefined;
  if (ageOf(next) < 0) {
    if (ageOf(activity.lastAttemptCompleteTime) - ageOf(next) < QUIET_MS) return undefined;
    const time = moment(new Date(Number(next!.seconds) * 1000));
    return `another attempt at ${activityId}, due at ${time}, after: ${firstLine(lastFailure?.message)}`;
  }
  if (ageOf(scheduledTime) < QUIET_MS) return undefined;
  const queue = activityOptions?.taskQueue?.name || taskQueue;
  return (await hasWorker(client, queue))
    ? `a free worker on the task queue "${queue}". Those that the server knows are busy, or have just stopped.`
    : absentWorker(queue);
}

/** Nothing while any work of the workflow or of its children is under way. */
export async function waitOf(client: Client, description: WorkflowExecutionDescription): Promise<string | undefined> {
  const { pendingActivities, pendingChildren } = description.raw;
  const ofTask = await waitOfWorkflowTask(client, description);
  if (ofTask) return ofTask;
  const activities = pendingActivities ?? [];
  const hasCores = (activity: PendingActivity): boolean => {
    const heartbeat = heartbeatOf(activity);
    return heartbeat ? !heartbeat.isQueued : activity.state === STARTED;
  };
  if (activities.some(hasCores)) return undefined;
  const waits = activities[0] ? [await waitOfActivity(client, activities[0], description.taskQueue)] : [];
  for (const { workflowId } of pendingChildren ?? []) {
    waits.push(await waitOf(client, await client.workflow.getHandle(workflowId!).describe()));
    if (waits.includes(undefined)) break;
  }
  return waits.includes(undefined) ? undefined : waits[0];
}
