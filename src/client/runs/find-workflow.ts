import {
  CancelledFailure,
  type Client,
  TerminatedFailure,
  type WorkflowExecutionDescription,
  WorkflowFailedError,
  WorkflowNotFoundError,
} from '@temporalio/client';
import { callWebhook } from '../../activities/execution/webhook.ts';
import { rootMessage } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { connectToOutside } from '../../runtime/temporal/connection.ts';
import { openConnection } from '../../runtime/temporal/task-queue.ts';
import { type Execution, placeOf, RunRecords, resumeCommand, type StoredResult } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { digest } from '../../values/digest.ts';

// What the Temporal server knows of an execution.

const STARTING_MS = 30_000;
const ASK_MS = 3000;
/** How long a server that did not answer is left alone, so that a list of runs waits for it only once. */
const RETRY_MS = 30_000;
const silentSince = new Map<string | undefined, number>();

/** Whether the execution was started from the store that this one was copied or moved from. */
function isCopied(store: Store, { place }: Execution): boolean {
  return place !== undefined && place !== placeOf(store);
}

/** Tells an execution's workflow from one of the same id that another project started. */
export function ownerMemo({ place, host, startedAt }: Execution): { cairnmlOwner: string } {
  return { cairnmlOwner: digest([place, host, startedAt]).slice(0, 16) };
}

export async function describeWorkflow(client: Client, id: string): Promise<WorkflowExecutionDescription | undefined> {
  try {
    return await client.workflow.getHandle(id).describe();
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

/** The execution's workflow, if the server has it. A firing has no memo, and nor has a workflow of release 1202b3f. */
export async function ownWorkflow(
  { client }: ServerConnection,
  store: Store,
  execution: Execution,
): Promise<WorkflowExecutionDescription | undefined> {
  if (isCopied(store, execution)) return undefined;
  const description = await describeWorkflow(client, execution.workflowId);
  const owner = description?.memo?.cairnmlOwner;
  return owner === undefined || owner === ownerMemo(execution).cairnmlOwner ? description : undefined;
}

export function isOpen({ status }: WorkflowExecutionDescription): boolean {
  return status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW';
}

/** Whether the execution's starter may be between recording it and starting its workflow. */
export function mayBeStarting(store: Store, execution: Execution): boolean {
  return !isCopied(store, execution) && Date.now() - Date.parse(execution.startedAt) < STARTING_MS;
}

function explainClose(cause: unknown): string {
  const message = rootMessage(cause ?? 'the run left no result.');
  if (cause instanceof TerminatedFailure) return `its workflow was terminated on the Temporal server: ${message}`;
  if (!/nondetermin/i.test(message)) return message;
  return `its workers were upgraded to a version that cannot go on with its workflow. Resume the run. (${message})`;
}

/** Gives a result to an execution whose workflow has closed without recording one. `cause` is the workflow's error. */
export async function recordClose(store: Store, runId: string, number: number, cause: unknown): Promise<StoredResult> {
  const records = new RunRecords(store, runId);
  if (cause instanceof CancelledFailure) return records.endWithoutWorkflow(number, 'cancelled', null);
  const resume = resumeCommand(await records.request());
  await records.endWithoutWorkflow(number, 'failed', { message: explainClose(cause), resume });
  await callWebhook(store, runId, number);
  return (await records.result(number))!;
}

/** Asks the server of an execution with a short deadline. Gives nothing if it does not answer. */
export async function askServer<T>(
  project: Project,
  { server }: Execution,
  ask: (connection: ServerConnection) => Promise<T>,
): Promise<T | undefined> {
  if (Date.now() - (silentSince.get(server?.address) ?? 0) < RETRY_MS) return undefined;
  let connection: ServerConnection | undefined;
  try {
    connection = await (server ? connectToOutside(server, ASK_MS) : openConnection(project, server));
    return await connection.client.withDeadline(Date.now() + ASK_MS, () => ask(connection!));
  } catch {
    if (!connection) silentSince.set(server?.address, Date.now());
    return undefined;
  } finally {
    await connection?.close();
  }
}

/**
 * Finds out whether an execution without a result still runs. If its workflow has closed, as when it was terminated or
 * its history grew too long, this records the result.
 */
export async function checkOnServer(
  project: Project,
  runId: string,
  execution: Execution,
): Promise<StoredResult | 'running' | 'interrupted'> {
  const found = await askServer(project, execution, async (connection) => {
    const description = await ownWorkflow(connection, project.store, execution);
    if (!description) return mayBeStarting(project.store, execution) ? 'running' : 'interrupted';
    if (isOpen(description)) return 'running';
    try {
      await connection.client.workflow.getHandle(execution.workflowId, description.runId).result();
      return {};
    } catch (error) {
      if (error instanceof WorkflowFailedError) return { cause: error.cause };
      throw error;
    }
  });
  if (typeof found !== 'object') return found ?? 'running';
  return recordClose(project.store, runId, execution.number, found.cause);
}
