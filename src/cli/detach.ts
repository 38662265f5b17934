import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunHandle } from '../client/run-handle.ts';
import type { Project } from '../pipeline/project.ts';
import { builtFile } from '../runtime/entry-points.ts';
import { RunRecords, type RunRequest, resumeCommand } from '../store/runs.ts';
import type { StartFlags } from './options.ts';
import { answer } from './terminal.ts';
import { announce } from './watch-run.ts';

/** Leaves a run to a background process, which holds its server and worker up and ends with it. */
export async function hostInBackground(
  { dir, store }: Project,
  request: RunRequest,
  { worker }: StartFlags,
): Promise<void> {
  const records = new RunRecords(store, request.runId);
  await records.requests.create('request', request);
  const before = (await records.newestExecution())?.number;
  const args = [
    ...[
      'resume',
      request.runId,
      '--file',
      resolve(dir, request.file),
      '--set',
      `engine.store=${JSON.stringify(store.storage.location)}`,
    ],
    ...(request.env === undefined ? [] : ['--env', request.env]),
    ...(worker ? ['--worker'] : []),
  ];
  const host = spawn(process.execPath, [builtFile('cli.js'), ...args], {
    detached: true,
    stdio: 'ignore',
    windowsHide: true,
  });
  host.unref();
  for (let hasExited = false; (await records.newestExecution())?.number === before; await sleep(50)) {
    if (hasExited) throw new Error(`the run did not start in the background. To see why: ${resumeCommand(request)}`);
    hasExited = host.exitCode !== null || host.signalCode !== null;
  }
}

export async function reportDetached(handle: RunHandle, request: RunRequest, flags: StartFlags): Promise<void> {
  announce(handle);
  const { runId, url } = handle;
  answer(
    flags,
    { runId, status: await handle.status(), url },
    `It goes on in the background. To watch it: ${resumeCommand(request)}`,
  );
}
