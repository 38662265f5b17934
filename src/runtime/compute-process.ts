import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { JobError, type JobResources } from '../activities/compute.ts';
import { explainFault, isPassing } from '../activities/faults.ts';
import { nodeJob } from '../activities/node-job.ts';
import { planJob } from '../activities/plan-job.ts';
import { messageOf } from '../errors/user-error.ts';
import { configureDatabase, withConnection } from '../table/database.ts';
import type { ComputeMessage, JobMessage } from './compute-messages.ts';

// The main module of a compute process, which runs one job at a time for its worker.

const PROGRESS_MS = 100;
const JOBS = { node: nodeJob, plan: planJob };

function send(message: ComputeMessage): void {
  if (process.connected) process.send!(message);
}

/** A thread of its own watches the worker, because the user's code may hold this one for hours. */
function dieWithWorker(): void {
  const watch = `setInterval(() => { if (process.ppid !== ${process.argv[2]}) process.kill(process.pid, 'SIGKILL'); }, 250)`;
  new Worker(watch, { eval: true, stdout: true, stderr: true }).unref();
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
}

/** Through the same channel as the result, so that a job's last line arrives before its end. */
function forwardOutput(stream: NodeJS.WriteStream): void {
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    send({ type: 'log', text: Buffer.from(chunk).toString() });
    rest.find((argument) => typeof argument === 'function')?.();
    return true;
  };
}

function fail(cause: unknown): void {
  const error = cause instanceof JobError ? cause : explainFault(cause);
  send({
    type: 'failed',
    message: messageOf(error),
    isPassing: error instanceof JobError ? error.isPassing : isPassing(error),
  });
}

async function work({ kind, task, ...resources }: JobMessage): Promise<void> {
  let reportedAt = 0;
  const onProgress: JobResources['onProgress'] = ({ done, total, unit }) => {
    if (performance.now() - reportedAt < PROGRESS_MS) return;
    reportedAt = performance.now();
    send({ type: 'progress', progress: { done, total, unit } });
  };
  await configureDatabase({ threads: resources.threads, spillDir: join(resources.scratchDir, 'spill') });
  send({ type: 'done', result: await JOBS[kind](task as never, { ...resources, onProgress }) });
}

dieWithWorker();
forwardOutput(process.stdout);
forwardOutput(process.stderr);
// Ctrl-C reaches the whole process group, but stopping is the worker's to decide.
process.on('SIGINT', () => {});
// A promise that the user's code forgot to await fails the job, and the worker then replaces this process.
process.on('uncaughtException', fail);
process.on('message', (job: JobMessage) => work(job).catch(fail));
await withConnection(async () => {});
