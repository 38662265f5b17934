import { isDeepStrictEqual } from 'node:util';
import { RunHandle } from '../../client/run-handle.ts';
import { runState } from '../../client/runs/run-state.ts';
import { isNewRun, resumeRun, startRun } from '../../client/runs/start-run.ts';
import { mergeOverrides, parseOverrides } from '../../config/overrides.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { spareResources } from '../../runtime/processes.ts';
import { KeptQueue, needsOwnWorker } from '../../runtime/temporal/task-queue.ts';
import { type RunRequest, runRequests } from '../../store/runs.ts';
import { interruption } from '../interruption.ts';
import type { RunFlags } from '../open.ts';
import { openCurrentProject, openFolderProject, openPipeline, type StartFlags } from '../open.ts';
import { hostInBackground, reportDetached, watchRun } from '../watch-run.ts';
import { enterPipeline } from '../working-folder.ts';

async function runOn(queue: KeptQueue, file: string | undefined, flags: RunFlags): Promise<void> {
  const { tags, mode, runDate, model, cache, runId, webhook, worker, detach } = flags;
  const surroundings = (): string => JSON.stringify([process.env, process.cwd()]);
  const before = surroundings();
  const pipeline = await openPipeline(file, flags);
  // The worker must inherit what the pipeline sets as it loads, as from a .env file.
  if (surroundings() !== before) await queue.close();
  // The bundler's process has done its work.
  void (await import('esbuild')).stop();
  const { project, request, makePlan } = await pipeline.draft({ tags, mode, runDate, model, cache, runId, webhook });
  const options = { worker, queue, onLaunch: interruption };
  const handle = new RunHandle(project, request.runId);
  if (!detach || !(await needsOwnWorker(project, options))) {
    const started = await startRun(project, request, makePlan, options);
    if (started) await handle.adopt(started, { worker });
  } else if (await isNewRun(project, request)) {
    // Here, so that a mistake is shown.
    await makePlan();
    await hostInBackground(project, request, flags);
  }
  return (detach ? reportDetached : watchRun)(project, handle, flags);
}

export async function run(file: string | undefined, flags: RunFlags): Promise<void> {
  spareResources();
  const queue = new KeptQueue();
  try {
    // The pipeline may yet name another project, and it reports a mistake in the config itself.
    const likely = !flags.detach && (await openFolderProject(enterPipeline(file), flags).catch(() => undefined));
    if (likely) await queue.openEarly(likely);
    await runOn(queue, file, flags);
  } finally {
    await queue.close();
  }
}

async function newestUnfinished(project: Project): Promise<string> {
  for (const { runId } of await runRequests(project.store)) {
    if ((await runState(project, runId)).status !== 'completed') return runId;
  }
  throw new UserError(`there is no unfinished run in ${project.store.storage.location}. Start one with cairnml run.`);
}

/** --env and --set help to find the run's store, and would otherwise be ignored without a word. */
function refuseChanges({ env, overrides }: RunRequest, flags: StartFlags): void {
  const given = parseOverrides((flags.set ?? []).filter((setting) => !setting.startsWith('engine.store=')));
  if ((flags.env ?? env) === env && isDeepStrictEqual(mergeOverrides(overrides, given), mergeOverrides(overrides)))
    return;
  throw new UserError(
    'a run keeps its own --env and --set. Make the change in conf/ and resume, or start a new run, which reuses the checkpoints.',
  );
}

export async function resume(named: string | undefined, flags: StartFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const runId = named ?? (await newestUnfinished(project));
  const { request, status } = await runState(project, runId);
  refuseChanges(request, flags);
  const { worker, detach } = flags;
  const handle = new RunHandle(project, runId);
  if (!detach || !(await needsOwnWorker(project, { worker }))) {
    await handle.adopt(await resumeRun(project, runId, { worker, onLaunch: interruption }), { worker });
  } else if (status !== 'running' && status !== 'completed') {
    await hostInBackground(project, request, flags);
  }
  return (detach ? reportDetached : watchRun)(project, handle, flags);
}
