import { writeRunOutputs } from '../../activities/execution/finish-run.ts';
import { explainFault } from '../../activities/faults.ts';
import { loadPlan } from '../../activities/load-plan.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { renderReport, reportPath, writeReport } from '../../report/render-report.ts';
import { readRunReport } from '../../report/run-report.ts';
import { RunRecords, resumeCommand, type StoredResult } from '../../store/runs.ts';

/** Writes the outputs that workers left in a remote store, and gives the result with their place on this machine. */
export async function fetchOutputs({ store }: Project, stored: StoredResult): Promise<StoredResult> {
  const { runId, status } = stored;
  const execution = await new RunRecords(store, runId).newestExecution();
  if (status === 'cancelled' || !execution?.plan) return stored;
  const loaded = await loadPlan({ store: store.storage.location, runId, execution: execution.number });
  // The run may have been started from another checkout.
  const plan = store.projectFolder.place(loaded.plan);
  const { outputDir } = plan;
  const result = { ...stored, outputDir, report: reportPath(outputDir) };
  try {
    await writeRunOutputs({ ...loaded, plan }, result);
    await writeReport(result.report, await renderReport(await readRunReport(store, execution.number, result)));
  } catch (error) {
    throw new UserError(
      `the run has ${status}, but its outputs could not be written to ${outputDir}: ${messageOf(explainFault(error))}\n` +
        `To try again: ${resumeCommand(loaded.plan.request)}`,
    );
  }
  return result;
}
