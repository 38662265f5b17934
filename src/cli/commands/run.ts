import { needsOwnWorker } from '../../client/engine.ts';
import { RunHandle } from '../../client/run-handle.ts';
import { startRun } from '../../client/start-run.ts';
import { RunRecords } from '../../store/runs.ts';
import { hostInBackground, reportDetached } from '../detach.ts';
import { openPipeline } from '../open.ts';
import type { PlanFlags, StartFlags } from '../options.ts';
import { fetchProgress } from '../progress-view.ts';
import { watchRun } from '../watch-run.ts';

export async function run(file: string, flags: PlanFlags & StartFlags & { readonly runId?: string }): Promise<void> {
  const { tags, runDate, model, cache, runId, worker, detach } = flags;
  const pipeline = await openPipeline(file, flags);
  const { project, request, makePlan } = await pipeline.draft({ tags, runDate, model, cache, runId });
  const options = { worker, ...fetchProgress() };
  const handle = new RunHandle(project, request.runId);
  if (detach && (await needsOwnWorker(project, options))) {
    await makePlan();
    if (!(await new RunRecords(project.store, request.runId).newestExecution()))
      await hostInBackground(project, request, flags);
  } else {
    const started = await startRun(project, request, makePlan, options);
    if (started) await handle.adopt(started.engine, started.execution, options);
  }
  return detach ? reportDetached(handle, request, flags) : watchRun(project, handle, flags);
}
