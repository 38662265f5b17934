import { RunHandle } from '../../client/run-handle.ts';
import { isNewRun, startRun } from '../../client/runs/start-run.ts';
import { needsOwnWorker } from '../../runtime/temporal/task-queue.ts';
import { hostInBackground, reportDetached } from '../detach.ts';
import { interruption } from '../interruption.ts';
import { openPipeline } from '../open.ts';
import type { PlanFlags, StartFlags } from '../options.ts';
import { watchRun } from '../watch-run.ts';

export async function run(file: string, flags: PlanFlags & StartFlags & { readonly runId?: string }): Promise<void> {
  const { tags, mode, runDate, model, cache, runId, worker, detach } = flags;
  const pipeline = await openPipeline(file, flags);
  const { project, request, makePlan } = await pipeline.draft({ tags, mode, runDate, model, cache, runId });
  const options = { worker, onLaunch: interruption };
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
