import { describeRun, listRuns } from '../../client/runs/run-history.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { runRequests } from '../../store/runs.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import {
  columns,
  headline,
  indent,
  metricsTable,
  modelLines,
  paragraphs,
  shortPath,
  sourcePath,
  time,
  warningLines,
} from '../output/format.ts';
import { nodeRow } from '../output/progress-view.ts';
import { resumeHint } from '../output/resume-hint.ts';
import { answer } from '../output/terminal.ts';

export async function newestRun({ store }: Project): Promise<string> {
  const [newest] = await runRequests(store);
  if (!newest) throw new UserError(`there are no runs in ${store.storage.location}. Start one with cairnml run.`);
  return newest.runId;
}

export async function list(flags: ProjectFlags & { readonly limit: number }): Promise<void> {
  const runs = await listRuns(await openCurrentProject(flags), flags.limit);
  const rows = runs.map((run) => [
    run.runId,
    run.status,
    run.tags?.join(',') ?? '',
    time(run.createdAt),
    headline(run.metrics),
  ]);
  answer(
    flags,
    runs,
    runs.length > 0 ? columns([['RUN', 'STATUS', 'TAGS', 'STARTED', 'METRICS'], ...rows]) : 'There are no runs yet.',
  );
}

export async function show(runId: string | undefined, flags: ProjectFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const run = await describeRun(project, runId ?? (await newestRun(project)));
  const versions = Object.entries(run.versions ?? {}).map((pair) => pair.join(' '));
  const facts = Object.entries({
    Run: `${run.runId} (${run.status})`,
    'Waits for': run.waitingFor,
    Schedule: run.schedule,
    Pipeline: `${run.pipeline} in ${run.file}${run.env ? `, env ${run.env}` : ''}`,
    Tags: run.tags?.join(', '),
    'Run date': time(run.runDate),
    Started: run.executions.map(({ startedAt }) => time(startedAt)).join(', resumed '),
    Finished: time(run.finishedAt),
    Outputs: run.outputDir && shortPath(run.outputDir),
    Code: run.codeHash && `${run.codeHash.slice(0, 12)}${run.gitCommit ? `, git ${run.gitCommit}` : ''}`,
    Versions: versions.join(', '),
    Params: run.params && JSON.stringify(run.params),
  }).filter((fact): fact is [string, string] => Boolean(fact[1]));
  const inputs = Object.entries(run.inputs).flatMap(([name, files]) =>
    files.map(({ path, sha256 }) => [name, sha256.slice(0, 12), sourcePath(project, path)]),
  );
  const logs = run.nodes
    .filter(({ log }) => log)
    .map(({ summary, log }) => `Log of ${summary}\n${indent(log!.trimEnd())}`);
  const text = paragraphs(
    columns(facts),
    inputs.length > 0 && `Inputs\n${indent(columns(inputs))}`,
    run.nodes.length > 0 && `Steps\n${indent(columns(run.nodes.map((node) => [node.status, ...nodeRow(node)])))}`,
    indent(metricsTable(run.metrics)),
    modelLines(run),
    ...logs,
    warningLines(run.warnings ?? []),
    run.error && `error: ${run.error.message}\nTo continue: ${await resumeHint(project, run.runId)}`,
  );
  answer(flags, run, text);
}
