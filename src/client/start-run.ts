import { resolve } from 'node:path';
import { UserError } from '../errors/user-error.ts';
import { bundlePipeline } from '../pipeline/bundle.ts';
import { loadCode } from '../pipeline/code.ts';
import type { Plan } from '../pipeline/plan.ts';
import { openProject, type Project } from '../pipeline/project.ts';
import { type Execution, RunRecords, type RunRequest } from '../store/runs.ts';
import { type Engine, type EngineOptions, startEngine, withLink } from './engine.ts';
import { runState } from './run-state.ts';

export interface Started {
  readonly engine: Engine;
  readonly execution: Execution;
}

/** Starts server and worker while the plan is being made, then the workflow. */
export async function startExecution(
  project: Project,
  makePlan: () => Promise<Plan>,
  previous: Execution | undefined,
  options: EngineOptions,
): Promise<Started> {
  const starting = startEngine(project, options);
  // A mistake in the plan is reported first.
  starting.catch(() => {});
  try {
    const plan = await makePlan();
    const engine = await starting;
    const { launch, requireWorker } = await import('./launch.ts');
    await requireWorker(engine);
    return { engine, execution: await launch(engine, project.store, plan, previous) };
  } catch (error) {
    await starting.then(
      (engine) => engine.close(),
      () => {},
    );
    throw error;
  }
}

/** Starts a run, unless one with its id exists. */
export async function startRun(
  project: Project,
  request: RunRequest,
  makePlan: () => Promise<Plan>,
  options: EngineOptions,
): Promise<Started | undefined> {
  const records = new RunRecords(project.store, request.runId);
  const existing = await records.requests.get('request');
  if (existing && existing.pipeline !== request.pipeline) {
    throw new UserError(`the run id ${request.runId} belongs to the pipeline "${existing.pipeline}". Choose another.`);
  }
  if (!(await records.newestExecution())) return startExecution(project, makePlan, undefined, options);
  const { status, execution } = await runState(project, request.runId);
  const { ensureStarted } = await import('./launch.ts');
  // Its starter may be between recording it and starting its workflow.
  if (status === 'running')
    await withLink(project, execution!.server, (link) => ensureStarted(link, project.store, execution!));
  return undefined;
}

async function hasOpenWorkflow(project: Project, execution: Execution): Promise<boolean> {
  const { WorkflowNotFoundError } = await import('@temporalio/client');
  return withLink(project, execution.server, async ({ client }) => {
    try {
      return (await client.workflow.getHandle(execution.workflowId).describe()).status.name === 'RUNNING';
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return false;
      throw error;
    }
  });
}

/** Plans the run's request again and starts a new execution. Gives nothing if the run is live or completed. */
export async function resumeRun(found: Project, runId: string, options: EngineOptions): Promise<Started | undefined> {
  const { request, status, execution } = await runState(found, runId);
  if (status === 'completed' || (status === 'running' && (await hasOpenWorkflow(found, execution!)))) return undefined;
  const code = await loadCode(await bundlePipeline(resolve(found.dir, request.file)));
  const project = { ...(await openProject(found.dir, request, code.definition)), store: found.store };
  const makePlan = async (): Promise<Plan> => (await import('../stages/make-plan.ts')).makePlan(project, code, request);
  return startExecution(project, makePlan, execution, options);
}
