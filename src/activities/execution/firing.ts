import { mergeOverrides } from '../../config/overrides.ts';
import { UserError } from '../../errors/user-error.ts';
import { findPublication, type Publication } from '../../store/publications.ts';
import { type Execution, RunRecords, type RunRequest, resumeCommand } from '../../store/runs.ts';
import { openStore, type Store } from '../../store/store.ts';
import type { Ending, PlanTask } from '../../workflows/contract.ts';
import { recordExecution } from './begin-execution.ts';
import { callWebhook } from './webhook.ts';

/** A run of a published pipeline, as a schedule or another workflow starts it. */
interface Firing {
  readonly store: Store;
  /** Absent if the store has lost it. */
  readonly publication?: Publication;
  readonly request: RunRequest;
  readonly execution: Execution;
}

/** The workflow's own run id tells apart two firings for one time, as after a second backfill. */
export function runIdOf({ workflowId, workflowRunId }: Pick<PlanTask, 'workflowId' | 'workflowRunId'>): string {
  const name = workflowId.replaceAll(':', '').replace(/[^\w.-]+|^\W/g, '_');
  return `${name.slice(0, 180)}-${workflowRunId.slice(-6)}`;
}

/** Records a firing before it is planned, so that it shows among the runs whatever happens next. It may be repeated. */
export async function recordFiring(task: PlanTask): Promise<Firing> {
  const { published, tags, params = {}, workflowId, schedule } = task;
  const store = await openStore(published.store, published.project);
  const publication = await findPublication(store, published.version);
  // Writing would leave a new store behind, in a place where the project no longer is.
  if (!publication && (await store.storage.children('objects')).length === 0)
    throw new UserError(
      `this worker finds no store at ${published.store}. Publish the pipeline again where it is now.`,
    );
  const now = new Date().toISOString();
  const records = new RunRecords(store, runIdOf(task));
  await records.requests.create('request', {
    runId: records.runId,
    pipeline: publication?.pipeline ?? 'unknown',
    file: publication?.file ?? 'pipeline.ts',
    env: publication?.env,
    tags,
    cache: true,
    overrides: mergeOverrides(publication?.overrides ?? {}, params),
    runDate: Number.isNaN(Date.parse(task.runDate)) ? now : new Date(task.runDate).toISOString(),
    createdAt: now,
    schedule,
    published: published.version,
  });
  const target = { number: 1, workflowId, server: publication?.server, taskQueue: published.taskQueue };
  const execution = await recordExecution(store, records.runId, undefined, target);
  return { store, publication, request: await records.request(), execution };
}

export async function finishUnplanned(task: PlanTask, { failure }: Ending): Promise<void> {
  const { store, request } = await recordFiring(task);
  const error = failure ? { message: failure.message, resume: resumeCommand(request) } : null;
  await new RunRecords(store, request.runId).endWithoutWorkflow(1, error ? 'failed' : 'cancelled', error);
  await callWebhook(store, request.runId, 1);
}
