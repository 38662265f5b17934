import { mergeConfig } from '../../config/merge.ts';
import { redactor } from '../../config/secrets.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { loadStoredCode } from '../../pipeline/session.ts';
import { makePlan } from '../../planner/make-plan.ts';
import { publications } from '../../store/publications.ts';
import { RunRecords, type RunRequest, resumeCommand } from '../../store/runs.ts';
import { openStore } from '../../store/store.ts';
import type { PlanTask, WorkflowPlan } from '../../workflows/contract.ts';
import { JobError } from '../compute.ts';
import { recordExecution, workflowPlan } from '../execution/begin-execution.ts';
import { isRetryable } from '../faults.ts';

/** The workflow's own run id tells apart two firings for one time, as after a second backfill. */
function runIdOf({ workflowId, workflowRunId }: PlanTask): string {
  return `${workflowId
    .replaceAll(':', '')
    .replace(/[^\w.-]+|^\W/g, '_')
    .slice(0, 180)}-${workflowRunId.slice(-6)}`;
}

/** Plans a run of a published pipeline on the data as it is now. */
export async function planJob(task: PlanTask): Promise<WorkflowPlan> {
  const { published, tags, params = {}, workflowId } = task;
  const store = await openStore(published.store);
  const publication = /^\w+$/.test(published.version) ? await publications(store).get(published.version) : undefined;
  if (!publication)
    throw new UserError(`${published.store} holds no published version ${published.version}. Publish it again.`);
  if (Number.isNaN(Date.parse(task.runDate))) throw new UserError(`runDate is "${task.runDate}". Give it in ISO 8601.`);
  const { pipeline, file, env, projectDir, server } = publication;
  const request: RunRequest = {
    runId: runIdOf(task),
    pipeline,
    file,
    env,
    tags,
    cache: true,
    overrides: mergeConfig(publication.overrides, params),
    runDate: new Date(task.runDate).toISOString(),
    createdAt: new Date().toISOString(),
  };
  const { runId } = request;
  const records = new RunRecords(store, runId);
  const config = { ...publication.config, params: mergeConfig(publication.config.params, params) };
  const place = { number: 1, workflowId, server, taskQueue: published.taskQueue };

  let plan: Plan;
  try {
    plan = await makePlan({ dir: projectDir, config, store }, await loadStoredCode(store, publication.code), request);
  } catch (error) {
    const message = redactor(config)(messageOf(error));
    if (isRetryable(error)) throw new JobError(message, true);
    // Recorded, so that a firing that could not even start shows among the runs, and can be resumed.
    await records.requests.create('request', request);
    await recordExecution(store, runId, undefined, place);
    await records.endWithoutWorkflow(1, 'failed', { message, resume: resumeCommand(request) });
    throw new JobError(message, false);
  }
  // Only now, or the run would count as interrupted while it is being planned.
  await records.requests.create('request', request);
  return workflowPlan(store, await recordExecution(store, runId, plan, place));
}
