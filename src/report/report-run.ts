import { redactor } from '../config/secrets.ts';
import { messageOf } from '../errors/user-error.ts';
import { isAllowed } from '../errors/warnings.ts';
import type { Plan } from '../pipeline/plan.ts';
import { passOnScores } from '../store/experiments.ts';
import type { StoredResult } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { renderReport, reportPath, writeReport } from './render-report.ts';
import { type RunReport, readRunReport } from './run-report.ts';

/**
 * Writes a finished run's report and logs the run to MLflow. It gives the result with their whereabouts, and with a
 * warning for any fault, since neither may fail a run.
 */
export async function reportRun(
  store: Store,
  plan: Plan,
  execution: number,
  ended: StoredResult,
): Promise<StoredResult> {
  let result: StoredResult = { ...ended, projectDir: plan.projectDir };
  const warnOf = (code: string, what: string) => (error: unknown) => {
    const warning = { code, message: redactor(plan.config)(`${what}: ${messageOf(error)}`) };
    if (!isAllowed(plan.allow, warning)) result = { ...result, warnings: [...result.warnings, warning] };
    return undefined;
  };
  const read = async (): Promise<RunReport> => {
    await passOnScores(store, plan.experiment, ended);
    return readRunReport(store, execution, ended);
  };
  const report = await read().catch(warnOf('report', 'the run has no report'));
  if (!report) return result;

  const { mlflow } = plan.config;
  if (mlflow) {
    const { logToMlflow } = await import('./mlflow/log-run.ts');
    const catchUp = `the run is not fully logged to MLflow (try again with: cairnml report ${ended.runId} --mlflow)`;
    const mlflowUrl = await logToMlflow(mlflow, report).catch(warnOf('mlflow', catchUp));
    result = { ...result, mlflowUrl };
  }
  // With a remote store, the client writes the report along with the other outputs.
  if (store.storage.isRemote) return result;
  const path = reportPath(plan.outputDir);
  const write = async (): Promise<void> => {
    await writeReport(path, await renderReport({ ...report, result }));
    result = { ...result, report: path };
  };
  await write().catch(warnOf('report', 'the report could not be written'));
  return result;
}
