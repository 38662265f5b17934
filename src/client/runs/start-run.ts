import { resolve } from 'node:path';
import { UserError } from '../../errors/user-error.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { openProject, type Project } from '../../pipeline/project.ts';
import {
  type KeptQueue,
  openTaskQueue,
  type StartOptions,
  type TaskQueue,
  withConnection,
} from '../../runtime/temporal/task-queue.ts';
import { type Execution, RunRecords, type RunRequest } from '../../store/runs.ts';
import { loadFile } from '../load-file.ts';
import { runState } from './run-state.ts';

export interface Started {
  readonly queue: TaskQueue;
  readonly execution: Execution;
}

export interface LaunchOptions extends StartOptions {
  /** Called at the last moment at which stopping would leave no run behind. */
  onLaunch?(): void;
  readonly queue?: KeptQueue;
}

/** Starts server and worker while the plan is being made, then the workflow. */
async function startExecution(
  project: Project,
  makePlan: () => Promise<Plan>,
  previous: Execution | undefined,
  options: LaunchOptions,
): Promise<Started> {
  const starting = options.queue?.open(project, options) ?? openTaskQueue(project, options);
  // A mistake in the plan is reported first.
  starting.catch(() => {});
  try {
    const plan = await makePlan();
    const queue = await starting;
    const { launch, requireStartable } = await import('./launch.ts');
    await requireStartable(queue, plan);
    options.onLaunch?.();
    return { queue, execution: await launch(queue, project.store, plan, previous) };
  } catch (error) {
    await starting.then(
      (queue) => queue.close(),
      () => {},
    );
    throw error;
  }
}

/** Whether the workflow of an execution that counts as running is really open. */
async function isLive(project: Project, execution: Execution): Promise<boolean> {
  const [{ isOpen, mayBeStarting, ownWorkflow }, { ensureStarted }] = await Promise.all([
    import('./find-workflow.ts'),
    import('./launch.ts'),
  ]);
  return withConnection(project, execution.server, async (connection) => {
    const description = await ownWorkflow(connection, project.store, execution);
    if (description) return isOpen(description);
    return (
      execution.plan !== undefined &&
      mayBeStarting(project.store, execution) &&
      ensureStarted(connection, project.store, execution)
    );
  });
}

/** Starts a run, unless one with its id exists. */
export async function startRun(
  project: Project,
  request: RunRequest,
  makePlan: () => Promise<Plan>,
  options: LaunchOptions,
): Promise<Started | undefined> {
  if (await isNewRun(project, request)) return startExecution(project, makePlan, undefined, options);
  const { status, execution } = await runState(project, request.runId);
  if (status === 'running') await isLive(project, execution!);
  return undefined;
}

/** Whether nothing has been started under this request's id. */
export async function isNewRun({ store }: Project, { runId, pipeline }: RunRequest): Promise<boolean> {
  const records = new RunRecords(store, runId);
  const owner = (await records.requests.get('request'))?.pipeline ?? pipeline;
  if (owner !== pipeline)
    throw new UserError(`the run id ${runId} belongs to the pipeline "${owner}". Choose another.`);
  return !(await records.newestExecution());
}

/** Plans the run's request again and starts a new execution. Gives nothing if the run is live or completed. */
export async function resumeRun(found: Project, runId: string, options: LaunchOptions): Promise<Started | undefined> {
  const { request, status, execution } = await runState(found, runId);
  if (status === 'running' && (await isLive(found, execution!))) return undefined;
  // Read anew, because a workflow that was found closed may have completed just then.
  if (execution && (await new RunRecords(found.store, runId).result(execution.number))?.status === 'completed')
    return undefined;
  const code = await loadFile(resolve(found.dir, request.file));
  const project = { ...(await openProject(found.dir, request, code.definition)), store: found.store };
  const makePlan = async (): Promise<Plan> =>
    (await import('../../planner/make-plan.ts')).makePlan(project, code, request);
  return startExecution(project, makePlan, execution, options);
}
