import { needsOwnWorker } from '../../client/engine.ts';
import { RunHandle } from '../../client/run-handle.ts';
import { runState } from '../../client/run-state.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { runRequests } from '../../store/runs.ts';
import { hostInBackground, reportDetached } from '../detach.ts';
import { openCurrentProject } from '../open.ts';
import type { StartFlags } from '../options.ts';
import { fetchProgress } from '../progress-view.ts';
import { watchRun } from '../watch-run.ts';

async function newestUnfinished(project: Project): Promise<string> {
  for (const { runId } of await runRequests(project.store)) {
    if ((await runState(project, runId)).status !== 'completed') return runId;
  }
  throw new UserError(`there is no unfinished run in ${project.store.storage.location}. Start one with cairnml run.`);
}

export async function resume(named: string | undefined, flags: StartFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const runId = named ?? (await newestUnfinished(project));
  const { request, status } = await runState(project, runId);
  const options = { worker: flags.worker, ...fetchProgress() };
  const handle = new RunHandle(project, runId);
  if (!flags.detach) return watchRun(project, await handle.resume(options), flags);
  if (!(await needsOwnWorker(project, options))) await handle.resume(options);
  else if (status !== 'running' && status !== 'completed') await hostInBackground(project, request, flags);
  return reportDetached(handle, request, flags);
}
