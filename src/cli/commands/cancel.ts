import { RunHandle } from '../../client/run-handle.ts';
import { RunRecords, resumeCommand } from '../../store/runs.ts';
import { openCurrentProject } from '../open.ts';
import type { ProjectFlags } from '../options.ts';
import { answer } from '../terminal.ts';

export async function cancel(runId: string, flags: ProjectFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const result = await new RunHandle(project, runId).cancel();
  const resume = resumeCommand(await new RunRecords(project.store, runId).request());
  const text =
    result.status === 'cancelled'
      ? `was cancelled. To continue from its checkpoints: ${resume}`
      : `had already ${result.status}.`;
  answer(flags, result, `Run ${runId} ${text}`);
}
