import { RunHandle } from '../../client/run-handle.ts';
import { openProjectOfRun, type ProjectFlags } from '../open.ts';
import { resumeHint } from '../output/resume-hint.ts';
import { answer } from '../output/terminal.ts';

export async function cancel(runId: string, flags: ProjectFlags): Promise<void> {
  const project = await openProjectOfRun(runId, flags);
  const result = await new RunHandle(project, runId).cancel();
  const resume = await resumeHint(project, runId);
  const text =
    result.status === 'cancelled'
      ? `was cancelled. To continue from its checkpoints: ${resume}`
      : `had already ${result.status}.`;
  answer(flags, result, `Run ${runId} ${text}`);
}
