import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, WorkflowExecutionAlreadyStartedError, type WorkflowStartOptions } from '@temporalio/client';
import { recordExecution, workflowPlan } from '../activities/begin-execution.ts';
import { messageOf, UserError } from '../errors/user-error.ts';
import type { Plan } from '../pipeline/plan.ts';
import { PIPELINE_ATTRIBUTE, SEARCH_ATTRIBUTES, TAGS_ATTRIBUTE } from '../runtime/search-attributes.ts';
import { type Execution, RunRecords } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { RUN_WORKFLOW } from '../workflows/contract.ts';
import type { Link } from './connection.ts';
import type { Engine } from './engine.ts';
import { untilReachable } from './until-reachable.ts';

type Labels = Pick<WorkflowStartOptions, 'staticSummary' | 'typedSearchAttributes'>;

const WORKER_WAIT_MS = 3000;
const WORKFLOW_QUEUE = 1;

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
  { client }: Link,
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

/** A run on a queue that nobody serves would wait for ever, without a word. */
export async function requireWorker({ client, server, taskQueue, hasOwnWorker }: Engine): Promise<void> {
  if (!server || hasOwnWorker) return;
  const request = { namespace: server.namespace, taskQueue: { name: taskQueue }, taskQueueType: WORKFLOW_QUEUE };
  for (const deadline = Date.now() + WORKER_WAIT_MS; Date.now() < deadline; await sleep(200)) {
    if ((await client.workflowService.describeTaskQueue(request)).pollers.length > 0) return;
  }
  throw new UserError(
    `no worker serves the task queue "${taskQueue}" at ${server.address}. Start cairnml worker, or add --worker.`,
  );
}

/** Starts an execution's workflow, unless it is running or has ended. */
export async function ensureStarted(link: Link, store: Store, execution: Execution): Promise<void> {
  const { request, tags, outputDir } = await store.objects.getRecord<Plan>(execution.plan!);
  if (await new RunRecords(store, request.runId).result(execution.number)) return;
  const options = {
    workflowId: execution.workflowId,
    taskQueue: execution.taskQueue,
    args: [await workflowPlan(store, execution)],
    // A worker that dies holding a workflow task is noticed only when this runs out.
    workflowTaskTimeout: '5 seconds',
    staticDetails: `Run \`${request.runId}\` for ${request.runDate}, with outputs in \`${outputDir}\`.`,
  } satisfies WorkflowStartOptions;
  const start = (labels: Labels): Promise<unknown> =>
    link.client.workflow.start(RUN_WORKFLOW, { ...options, ...labels });
  await untilReachable(() => withSearchAttributes(link, labelsOf(request.pipeline, tags), start)).catch(
    (error: unknown) => {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    },
  );
}

/** Ends the workflow of an execution that nobody works on, if it is on this server and still open. */
export async function abandon({ client, server }: Link, execution: Execution, reason: string): Promise<void> {
  if (execution.server?.address !== server?.address) return;
  await client.workflow
    .getHandle(execution.workflowId)
    .terminate(reason)
    .catch(() => {});
}

/** Starts the execution after `previous`. If another process got there first, gives the one that it started. */
export async function launch(
  engine: Engine,
  store: Store,
  plan: Plan,
  previous: Execution | undefined,
): Promise<Execution> {
  const { runId } = plan.request;
  const number = (previous?.number ?? 0) + 1;
  await new RunRecords(store, runId).requests.create('request', plan.request);
  if (previous) await abandon(engine, previous, `continued by execution ${number}`);
  const workflowId = number === 1 ? runId : `${runId}.resume-${number - 1}`;
  const execution = await recordExecution(store, runId, plan, {
    number,
    workflowId,
    server: engine.server,
    taskQueue: engine.taskQueue,
  });
  await ensureStarted(engine, store, execution);
  return execution;
}
