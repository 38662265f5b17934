import '../../host-modules.ts';
import { join } from 'node:path';
import { JobError, type JobResources } from '../../activities/compute.ts';
import { explainFault, isRetryable } from '../../activities/faults.ts';
import { nodeJob } from '../../activities/jobs/node-job.ts';
import { planJob } from '../../activities/jobs/plan-job.ts';
import { openStudyJob, trialJob } from '../../activities/jobs/study-jobs.ts';
import { messageOf } from '../../errors/user-error.ts';
import { watchFetches } from '../../native/find-tool.ts';
import { hasLoadedMany } from '../../pipeline/code/code.ts';
import { releaseCachedFiles } from '../../store/storage/file-cache.ts';
import { configureDatabase, returnFreedMemory, withConnection } from '../../table/duckdb/database.ts';
import { killGroup } from '../processes.ts';
import { type ComputeMessage, type JobMessage, STALLED } from './compute-messages.ts';

// The main module of a compute process, which runs one job at a time for its worker.

const PROGRESS_MS = 100;
/** Below this, it is quicker to keep freed memory for the next job. */
const MOST_IDLE_BYTES = 150e6;
/** From this size on, a job's memory matters more than the start of another process. */
const LARGE_BYTES = 330e6;
const SIZE_LOOK_MS = 50;
const JOBS = { node: nodeJob, plan: planJob, openStudy: openStudyJob, trial: trialJob };

let rejectUncaught: ((error: unknown) => void) | undefined;
let isWorking = false;

function send(message: ComputeMessage): void {
  if (process.connected) process.send!(message);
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
  process.channel?.ref();
  const error = cause instanceof JobError ? cause : explainFault(cause);
  send({
    type: 'failed',
    message: messageOf(error),
    isRetryable: error instanceof JobError ? error.isRetryable : isRetryable(error),
  });
}

/** A fetch shows in the place of the fit that waits for it. */
function forwardFetches(): void {
  const announced = new Set<string>();
  watchFetches(({ tool, done, total = 0 }) => {
    if (!announced.has(tool)) console.log(`Fetching ${tool}, once for this machine.`);
    announced.add(tool);
    send({ type: 'progress', progress: { done, total, unit: `bytes of ${tool}` } });
  });
}

/** DuckDB keeps to a spill folder that it has used, and this job's is about to be removed. */
function hasSpilled(scratchDir: string): Promise<boolean> {
  return configureDatabase({ spillDir: join(scratchDir, 'unused') }).then(
    () => false,
    () => true,
  );
}

async function work({ kind, task, ...resources }: JobMessage): Promise<void> {
  isWorking = true;
  // One for each job, because a promise keeps the result of every race that it was in.
  const uncaught = new Promise<never>((_, reject) => {
    rejectUncaught = reject;
  });
  uncaught.catch(() => {});
  let reportedAt = 0;
  const onProgress: JobResources['onProgress'] = ({ done, total, unit }) => {
    if (performance.now() - reportedAt < PROGRESS_MS) return;
    reportedAt = performance.now();
    send({ type: 'progress', progress: { done, total, unit } });
  };
  await configureDatabase({ threads: resources.threads, spillDir: join(resources.scratchDir, 'spill') });
  // So that Node finds out when the job has nothing left to wait for.
  process.channel!.unref();
  const sizeWatch = setInterval(() => {
    if (process.memoryUsage.rss() < LARGE_BYTES) return;
    clearInterval(sizeWatch);
    send({ type: 'large' });
  }, SIZE_LOOK_MS).unref();
  const result = await JOBS[kind](task as never, { ...resources, onProgress, uncaught });
  clearInterval(sizeWatch);
  process.channel!.ref();
  releaseCachedFiles();
  const isSpent = hasLoadedMany() || (await hasSpilled(resources.scratchDir));
  if (process.memoryUsage.rss() > MOST_IDLE_BYTES) await returnFreedMemory();
  isWorking = false;
  send({ type: 'done', result, isSpent });
}

process.on('disconnect', () => killGroup(process.pid));
forwardFetches();
forwardOutput(process.stdout);
forwardOutput(process.stderr);
// On Windows, Ctrl-C reaches every process of the console, but stopping is the worker's to decide.
process.on('SIGINT', () => {});
// The job gets the first chance to describe it. One that comes after its job must not fail the next.
process.on('uncaughtException', (error) => {
  rejectUncaught?.(error);
  if (isWorking) setImmediate(fail, error);
  else killGroup(process.pid);
});
process.on('beforeExit', () => process.exit(STALLED));
process.on('message', (job: JobMessage) => work(job).catch(fail));
await withConnection(async () => {});
