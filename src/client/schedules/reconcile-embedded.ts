import { randomUUID } from 'node:crypto';
import {
  type Client,
  defaultPayloadConverter,
  type ScheduleDescription,
  WorkflowNotFoundError,
} from '@temporalio/client';
import type { Project } from '../../pipeline/project.ts';
import { SHARED_TASK_QUEUE } from '../../workflows/contract.ts';
import { describeWorkflow, isOpen } from '../runs/find-workflow.ts';
import { isSamePlace, type Place, storeAfterMove } from './moved-project.ts';
import { runOf } from './schedule-record.ts';
import { describeIfHeld, markOf, type ScheduleServer, type ScheduleState } from './schedule-server.ts';

const BUFFER_ALL = 3;
/** The start of a workflow, and the task that waits for a worker. */
const UNTOUCHED_HISTORY = 2;

/** Points a schedule that this store has no say in, such as one of another `--env`, at the project's new folder. */
async function redirect(project: Project, client: Client, held: ScheduleDescription): Promise<void> {
  const run = runOf(held)!;
  const store = await storeAfterMove(project, run.published);
  if (!store) return;
  const args = [{ ...run, published: { ...run.published, store, project: project.dir } }];
  await client.schedule.getHandle(held.scheduleId).update((old) => ({ ...old, action: { ...old.action, args } }));
}

/** The published pipeline or execution that a run's, study's or trial's input names. */
function placeIn(input: unknown): Place | undefined {
  if (typeof input !== 'object' || input === null) return undefined;
  const isPlace = 'store' in input && typeof input.store === 'string' && ('version' in input || 'runId' in input);
  return isPlace
    ? (input as Place)
    : Object.values(input).reduce<Place | undefined>((found, value) => found ?? placeIn(value), undefined);
}

/** Ends a workflow that would work in the project's old folder, and says whether it did. */
async function endIfLeftBehind(project: Project, client: Client, workflowId: string): Promise<boolean> {
  const workflow = await describeWorkflow(client, workflowId);
  if (!workflow || !isOpen(workflow) || workflow.taskQueue !== SHARED_TASK_QUEUE) return false;
  const { namespace } = client.options;
  const request = { namespace, execution: { workflowId, runId: workflow.runId }, maximumPageSize: 1 };
  const { history } = await client.workflowService.getWorkflowExecutionHistory(request);
  const [input] = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads ?? [];
  const place = input && placeIn(defaultPayloadConverter.fromPayload(input));
  if (!place || !(await storeAfterMove(project, place))) return false;

  const { TemporalScheduledById: [scheduleId] = [], TemporalScheduledStartTime: [time] = [] } =
    workflow.searchAttributes as Record<string, [string | Date] | undefined>;
  const schedule = scheduleId && (await describeIfHeld(client, scheduleId as string));
  // A child may have ended with its parent just now.
  await client.workflow
    .getHandle(workflowId, workflow.runId)
    .terminate('the project was moved or copied while it ran')
    .catch((error: unknown) => (error instanceof WorkflowNotFoundError ? undefined : Promise.reject(error)));
  if (schedule && workflow.historyLength <= UNTOUCHED_HISTORY) {
    // It has no run that could be resumed, so it fires again for the same time.
    const scheduledTime = { seconds: Math.floor(Number(time) / 1000) as never };
    const patch = { triggerImmediately: { scheduledTime, overlapPolicy: BUFFER_ALL } };
    await client.workflowService.patchSchedule({
      namespace,
      scheduleId: schedule.scheduleId,
      patch,
      requestId: randomUUID(),
    });
    // The server keeps only the last of the requests that reach a schedule at once.
    await describeIfHeld(client, schedule.scheduleId);
  }
  return true;
}

/**
 * Makes the embedded server's database fit the project, which may have been moved, copied or restored. It must finish
 * before a worker polls the shared queue.
 */
export async function reconcileEmbedded(server: ScheduleServer): Promise<ScheduleState[]> {
  const { project } = server;
  const { client } = server.connection;
  const states = await server.syncAll();
  const own = states.flatMap(({ held }) => held?.scheduleId ?? []);
  const scheduleIds = new Set(own);
  for await (const { scheduleId } of client.schedule.list()) scheduleIds.add(scheduleId);

  const suspects = new Set<string>();
  for (const scheduleId of scheduleIds) {
    const held = await describeIfHeld(client, scheduleId);
    const run = held && runOf(held);
    if (!run) continue;
    // It was deleted while another version of the server, with another database, was in use.
    const isForgotten = markOf(held).cairnmlStamp && !states.some(({ id }) => id === run.schedule);
    if (isForgotten && isSamePlace(run.published.store, project.store.storage.location)) {
      await client.schedule.getHandle(scheduleId).delete();
      continue;
    }
    await redirect(project, client, held);
    // Buffered firings take the new action. The server's list of workflows may lack those that started just before.
    const { info } = await client.schedule.getHandle(scheduleId).describe();
    for (const { action } of info.recentActions) suspects.add(action.workflow.workflowId);
  }

  for (let hasEndedAny = true; hasEndedAny; suspects.clear()) {
    hasEndedAny = false;
    for await (const { workflowId } of client.workflow.list({ query: "ExecutionStatus = 'Running'" }))
      suspects.add(workflowId);
    for (const workflowId of suspects) if (await endIfLeftBehind(project, client, workflowId)) hasEndedAny = true;
  }
  return states;
}
