import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, WorkflowExecutionAlreadyStartedError, type WorkflowStartOptions } from '@temporalio/client';
import {
  recordExecution,
  refuseOversize,
  settingsOf,
  workflowPlan,
} from '../../activities/execution/begin-execution.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { PIPELINE_ATTRIBUTE, SEARCH_ATTRIBUTES, TAGS_ATTRIBUTE } from '../../runtime/temporal/search-attributes.ts';
import type { TaskQueue } from '../../runtime/temporal/task-queue.ts';
import { untilReachable } from '../../runtime/temporal/until-reachable.ts';
import { type Execution, RunRecords } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { RUN_WORKFLOW, WORKFLOW_TASK_TIMEOUT } from '../../workflows/contract.ts';
import { describeWorkflow, ownerMemo, ownWorkflow } from './find-workflow.ts';
import { hasWorker } from './waiting.ts';

type Labels = Pick<WorkflowStartOptions, 'staticSummary' | 'typedSearchAttributes'>;

const WORKER_WAIT_MS = 5000;
const ABANDON_MS = 5000;

/** How the Temporal UI shows and finds a run. */
export function labelsOf(pipeline: string, tags: readonly string[] = []): Labels {
  return {
    staticSummary: tags.length > 0 ? `${pipeline}: ${tags.join(', ')}` : pipeline,
    typedSearchAttributes: [
      { key: PIPELINE_ATTRIBUTE, value: pipeline },
      { key: TAGS_ATTRIBUTE, value: [...tags] },
    ],
  };
}

/** Tries with the search attributes. A server that lacks them is asked to add them for next time, if it allows that. */
export async function withSearchAttributes<T>(
  { client }: ServerConnection,
  labels: Labels,
  use: (labels: Labels) => Promise<T>,
): Promise<T> {
  try {
    return await use(labels);
  } catch (error) {
    if (!/search attribute/i.test(`${messageOf(error)} ${messageOf((error as Error).cause)}`)) throw error;
    const searchAttributes = Object.fromEntries(SEARCH_ATTRIBUTES.map(({ name, protoType }) => [name, protoType]));
    const { operatorService } = client.connection as Connection;
    await operatorService
      .addSearchAttributes({ namespace: client.options.namespace, searchAttributes })
      .catch(() => {});
    return use({ staticSummary: labels.staticSummary });
  }
}

async function isServed({ client }: ServerConnection, name: string): Promise<boolean> {
  for (const deadline = Date.now() + WORKER_WAIT_MS; Date.now() < deadline; await sleep(200))
    if (await hasWorker(client, name)) return true;
  return false;
}

/** Refuses a run that could only hang: one that is too large for Temporal, or needs a queue that nobody serves. */
export async function requireStartable(queue: TaskQueue, plan: Plan): Promise<void> {
  refuseOversize(plan);
  const { config, nodes } = plan;
  const { server, taskQueue, hasOwnWorker } = queue;
  if (!server) return;
  const unserved = (name: string, fix: string): UserError =>
    new UserError(`no worker serves the task queue "${name}" at ${server.address}. ${fix}`);
  if (!hasOwnWorker && !(await isServed(queue, taskQueue)))
    throw unserved(taskQueue, 'Start cairnml worker, or add --worker.');
  const queues = nodes.flatMap((node) => (node.reused ? [] : (settingsOf(config.engine, node, false).taskQueue ?? [])));
  for (const name of new Set(queues)) {
    if (!(await isServed(queue, name)))
      throw unserved(name, 'Start cairnml worker with that --task-queue, or take it out of engine.yml.');
  }
}

/** Starts an execution's workflow, unless it is running or has ended. False if another project has just taken its id. */
export async function ensureStarted(
  connection: ServerConnection,
  store: Store,
  execution: Execution,
): Promise<boolean> {
  const { request, tags, outputDir } = await store.objects.getRecord<Plan>(execution.plan!);
  if (await new RunRecords(store, request.runId).result(execution.number)) return true;
  const options = {
    workflowId: execution.workflowId,
    taskQueue: execution.taskQueue,
    args: [await workflowPlan(store, execution)],
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT,
    memo: ownerMemo(execution),
    staticDetails: `Run \`${request.runId}\` for ${request.runDate}, with outputs in \`${outputDir}\`.`,
  } satisfies WorkflowStartOptions;
  const start = (labels: Labels): Promise<unknown> =>
    connection.client.workflow.start(RUN_WORKFLOW, { ...options, ...labels });
  return untilReachable(connection.client, async () => {
    try {
      return Boolean(await withSearchAttributes(connection, labelsOf(request.pipeline, tags), start));
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      return (await ownWorkflow(connection, store, execution)) !== undefined;
    }
  });
}

/** Ends the workflow of an execution that nobody works on, if it is on this server and still open. */
export async function abandon(
  connection: ServerConnection,
  store: Store,
  execution: Execution,
  reason: string,
): Promise<void> {
  const { client, server } = connection;
  if (execution.server?.address !== server?.address) return;
  const terminate = async (): Promise<unknown> =>
    (await ownWorkflow(connection, store, execution)) &&
    client.workflow.getHandle(execution.workflowId).terminate(reason);
  await client.withDeadline(Date.now() + ABANDON_MS, terminate).catch(() => {});
}

/**
 * The run's id, or `<run>.resume-1` and so on. Another project on the same namespace may use the same run id, and then
 * a random ending sets this workflow apart.
 */
async function workflowIdOf({ client, server }: ServerConnection, runId: string, number: number): Promise<string> {
  const plain = number === 1 ? runId : `${runId}.resume-${number - 1}`;
  const isTaken = server && (await untilReachable(client, () => describeWorkflow(client, plain)));
  return isTaken ? `${plain}.${randomBytes(3).toString('hex')}` : plain;
}

/** Starts the execution after `previous`. If another process got there first, gives the one that it started. */
export async function launch(
  queue: TaskQueue,
  store: Store,
  plan: Plan,
  previous: Execution | undefined,
): Promise<Execution> {
  const { runId } = plan.request;
  const { server, taskQueue } = queue;
  if (plan.nodes.some(({ reused }) => !reused)) queue.warmUp();
  const number = (previous?.number ?? 0) + 1;
  await new RunRecords(store, runId).requests.create('request', plan.request);
  const workflowId = await workflowIdOf(queue, runId, number);
  const execution = await recordExecution(store, runId, plan, { number, workflowId, server, taskQueue });
  // Only now, so that whoever watches the old workflow finds the new execution when that ends.
  if (previous) await abandon(queue, store, previous, `continued by execution ${number}`);
  return (await ensureStarted(queue, store, execution)) ? execution : launch(queue, store, plan, execution);
}
