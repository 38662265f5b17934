import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunHandle } from '../client/run-handle.ts';
import type { RunResult } from '../client/runs/run-result.ts';
import { UserError } from '../errors/user-error.ts';
import type { Project } from '../pipeline/project.ts';
import { builtFile } from '../runtime/processes.ts';
import { holdRun } from '../store/holds.ts';
import { locatingArguments, RunRecords, type RunRequest } from '../store/runs.ts';
import { interruption } from './interruption.ts';
import type { ProjectFlags, StartFlags } from './open.ts';
import { paragraphs, resultText, warningLines } from './output/format.ts';
import { progressView } from './output/progress-view.ts';
import { resumeHint } from './output/resume-hint.ts';
import { answer, note } from './output/terminal.ts';

/** Says where a run goes, since a forgotten variable could send it to production. */
async function announce({ store }: Project, { runId, url }: RunHandle): Promise<void> {
  const server = (await new RunRecords(store, runId).newestExecution())?.server;
  const place = server ? `${server.address}, namespace ${server.namespace}` : 'the embedded Temporal server';
  note(`Run ${runId} on ${place}`);
  if (url) note(url);
}

/** Shows a run's progress, then its warnings and its error. */
export async function showRun(project: Project, handle: RunHandle): Promise<RunResult> {
  await announce(project, handle);
  const view = await progressView();
  try {
    for await (const progress of handle.progress()) view.show(progress);
  } finally {
    view.end();
  }
  const result = await handle.result();
  const remarks = paragraphs(warningLines(result.warnings), result.error && `error: ${result.error.message}`);
  note(remarks ? `\n${remarks}\n` : '');
  return result;
}

/** Shows a run's progress, then its result, and sets the exit code. A signal cancels the run. */
export async function watchRun(project: Project, handle: RunHandle, flags: ProjectFlags): Promise<void> {
  // Or `gc` could remove the run between its end and the printing of its result.
  await holdRun(project.store, handle.runId).catch(() => {});
  // The result, or its absence, is reported below.
  interruption()
    .then(() => handle.cancel())
    .catch(() => {});
  const result = await showRun(project, handle);
  const resume = await resumeHint(project, handle.runId);
  const isDone = result.status === 'completed';
  answer(flags, { ...result, error: result.error && { ...result.error, resume } }, resultText(result));
  if (!isDone) note(`To continue from the checkpoints: ${resume}`);
  process.exitCode = isDone ? 0 : 1;
}

/** Leaves a run to a background process, which holds its server and worker up and ends with it. */
export async function hostInBackground(project: Project, request: RunRequest, { worker }: StartFlags): Promise<void> {
  const { runId } = request;
  const records = new RunRecords(project.store, runId);
  await records.requests.create('request', request);
  const before = (await records.newestExecution())?.number;
  const located = locatingArguments({ ...request, file: resolve(project.dir, request.file) });
  const args = [builtFile('cli.js'), 'resume', runId, ...located, ...(worker ? ['--worker'] : [])];
  const host = spawn(process.execPath, args, { detached: true, stdio: 'ignore', windowsHide: true });
  host.unref();
  for (let hasExited = false; (await records.newestExecution())?.number === before; await sleep(50)) {
    if (hasExited) {
      const Failure = host.exitCode === 2 ? UserError : Error;
      throw new Failure(`the run did not start in the background. To see why: ${await resumeHint(project, runId)}`);
    }
    hasExited = host.exitCode !== null || host.signalCode !== null;
  }
}

export async function reportDetached(project: Project, handle: RunHandle, flags: StartFlags): Promise<void> {
  await announce(project, handle);
  const { runId, url } = handle;
  const [status, resume] = [await handle.status(), await resumeHint(project, runId)];
  const text =
    status === 'running' ? `It goes on in the background. To watch it: ${resume}` : `Its status is ${status}.`;
  answer(flags, { runId, status, url }, text);
}
