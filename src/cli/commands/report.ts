import { finishedRun } from '../../client/runs/run-history.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { logToMlflow } from '../../report/mlflow/log-run.ts';
import { renderReport, reportPath, writeReport } from '../../report/render-report.ts';
import type { RunReport } from '../../report/run-report.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { shortPath } from '../output/format.ts';
import { answer } from '../output/terminal.ts';
import { typedPath } from '../working-folder.ts';
import { newestRun } from './runs.ts';

interface ReportFlags extends ProjectFlags {
  readonly output?: string;
  readonly mlflow?: boolean;
}

/** An older run's report gets a name of its own, because report.html belongs with the outputs beside it. */
function defaultPath({ result: { runId, outputDir } }: RunReport, isNewest: boolean): string {
  const name = `report-${runId}.html`;
  // A run that could not be planned has no output folder.
  return outputDir === '' ? typedPath(name) : reportPath(outputDir, isNewest ? undefined : name);
}

/** With today's mlflow.yml, which may be the fix for what went wrong. */
async function track({ config }: Project, run: RunReport): Promise<string> {
  const url = await logToMlflow(config.mlflow ?? {}, run);
  if (url) return url;
  throw new UserError('MLflow is not set up. Put trackingUri in conf/base/mlflow.yml, and leave enabled on.');
}

export async function report(named: string | undefined, flags: ReportFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const newest = await newestRun(project);
  const runId = named ?? newest;
  const run = await finishedRun(project, runId);
  const path = flags.output === undefined ? defaultPath(run, runId === newest) : typedPath(flags.output);
  await writeReport(path, await renderReport(run)).catch((error: unknown) => {
    throw new UserError(`${path} cannot be written (${messageOf(error)}). Name another file with --output.`);
  });
  const mlflowUrl = flags.mlflow ? await track(project, run) : undefined;
  answer(flags, { runId, report: path, mlflowUrl }, [shortPath(path), ...(mlflowUrl ? [mlflowUrl] : [])].join('\n'));
}
