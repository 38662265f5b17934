import { isDeepStrictEqual } from 'node:util';
import { RunHandle } from '../../client/run-handle.ts';
import { runState } from '../../client/runs/run-state.ts';
import { resumeRun } from '../../client/runs/start-run.ts';
import { mergeConfig } from '../../config/merge.ts';
import { parseOverrides } from '../../config/overrides.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { needsOwnWorker } from '../../runtime/temporal/task-queue.ts';
import { type RunRequest, runRequests } from '../../store/runs.ts';
import { hostInBackground, reportDetached } from '../detach.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject } from '../open.ts';
import type { StartFlags } from '../options.ts';
import { watchRun } from '../watch-run.ts';

async function newestUnfinished(project: Project): Promise<string> {
  for (const { runId } of await runRequests(project.store)) {
    if ((await runState(project, runId)).status !== 'completed') return runId;
  }
  throw new UserError(`there is no unfinished run in ${project.store.storage.location}. Start one with cairnml run.`);
}

/** --env and --set help to find the run's store, and would otherwise be ignored without a word. */
function refuseChanges({ env, overrides }: RunRequest, flags: StartFlags): void {
  const given = parseOverrides((flags.set ?? []).filter((setting) => !setting.startsWith('engine.store=')));
  if ((flags.env ?? env) === env && isDeepStrictEqual(mergeConfig(overrides, given), overrides)) return;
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
