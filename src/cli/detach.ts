import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunHandle } from '../client/run-handle.ts';
import { UserError } from '../errors/user-error.ts';
import type { Project } from '../pipeline/project.ts';
import { builtFile } from '../runtime/entry-points.ts';
import { locatingArguments, RunRecords, type RunRequest } from '../store/runs.ts';
import type { StartFlags } from './options.ts';
import { resumeHint } from './output/resume-hint.ts';
import { answer } from './output/terminal.ts';
import { announce } from './watch-run.ts';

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
