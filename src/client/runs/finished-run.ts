import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { type RunReport, readRunReport } from '../../report/run-report.ts';
import { resumeCommand } from '../../store/runs.ts';
import { runState } from './run-state.ts';

/** All that the store holds about a run that has ended. */
export async function finishedRun(project: Project, runId: string): Promise<RunReport> {
  const { request, status, execution, result } = await runState(project, runId);
  if (result) return readRunReport(project.store, execution!.number, result);
  const fix = status === 'running' ? 'Wait for it' : 'Finish it';
  throw new UserError(`run ${runId} is ${status}, and has no result yet. ${fix} with: ${resumeCommand(request)}`);
}
