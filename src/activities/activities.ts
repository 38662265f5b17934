import { randomUUID } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { activityInfo, cancellationSignal, heartbeat } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { redactor } from '../config/secrets.ts';
import { messageOf } from '../errors/user-error.ts';
import type { Progress } from '../pipeline/node/node.ts';
import { partId } from '../pipeline/node/node-id.ts';
import { summaryOf } from '../store/checkpoints.ts';
import { openStore } from '../store/store.ts';
import type { NodeResult, NodeTask, RunActivities, StageActivities, StudyActivities } from '../workflows/contract.ts';
import { heartbeatTiming } from '../workflows/contract.ts';
import { type Compute, type ComputeJobs, CrashError, JobError, type JobKind, type JobOptions } from './compute.ts';
import { exportOutputs } from './execution/export-outputs.ts';
import { finishRun } from './execution/finish-run.ts';
import { finishUnplanned, recordFiring } from './execution/firing.ts';
import { callWebhook } from './execution/webhook.ts';
import { explainFault, isRetryable } from './faults.ts';
import { loadPlan } from './load-plan.ts';

/** What a running activity shows in the Temporal UI and in the terminal. */
export interface Heartbeat {
  /** Whether it waits for cores. */
  isQueued?: boolean;
  startedAt?: number;
  progress?: Progress;
}

const LOG_CHARACTERS = 64_000;
const MESSAGE_CHARACTERS = 16_000;

/** Heartbeats while `work` runs, and tells Temporal whether its failure is worth another attempt. */
async function beating<T>(work: (state: Heartbeat) => Promise<T>): Promise<T> {
  const state: Heartbeat = {};
  const timer = setInterval(() => heartbeat(state), heartbeatTiming.intervalFor(activityInfo().heartbeatTimeoutMs!));
  try {
    return await work(state);
  } catch (cause) {
    if (cause instanceof CancelledFailure) throw cause;
    const error = cause instanceof JobError ? cause : explainFault(cause);
    const mayRetry = error instanceof JobError ? error.isRetryable : isRetryable(error);
    const failure = ApplicationFailure.create({
      // A payload has a limit, and the node's log has the end of a longer message.
      message: messageOf(error).slice(0, MESSAGE_CHARACTERS),
      type: mayRetry ? 'PassingFault' : 'Fault',
      nonRetryable: !mayRetry,
    });
    // The message has the user's own line, and this stack would only show the worker's.
    failure.stack = '';
    throw failure;
  } finally {
    clearInterval(timer);
  }
}

async function runJob<Kind extends JobKind>(
  compute: Compute,
  job: { kind: Kind; task: ComputeJobs[Kind]['task']; scratchRoot: string; state: Heartbeat } & Pick<
    JobOptions,
    'sharing' | 'onLog'
  >,
): Promise<ComputeJobs[Kind]['result']> {
  const { kind, task, state, sharing, onLog } = job;
  const scratchDir = join(job.scratchRoot, randomUUID());
  await mkdir(scratchDir);
  state.isQueued = true;
  try {
    return await compute.run(kind, task, {
      sharing,
      scratchDir,
      onLog,
      signal: cancellationSignal(),
      onStart: () => Object.assign(state, { startedAt: Date.now(), isQueued: undefined }),
      onProgress: (progress) => Object.assign(state, { progress }),
    });
  } finally {
    await rm(scratchDir, { recursive: true, force: true });
  }
}

async function runStage(compute: Compute, task: NodeTask, state: Heartbeat): Promise<NodeResult> {
  const { run, nodeId, part, sharing } = task;
  const { store, records, plan } = await loadPlan(run);
  const node = plan.nodes.find(({ id }) => id === nodeId)!;
  const id = partId(nodeId, part);
  const { attempt } = activityInfo();
  const redact = redactor(plan.config);
  const elapsed = (): number => Date.now() - (state.startedAt ?? Date.now());
  let log = (attempt > 1 && (await records.findNode(run.execution, id))?.log) || '';
  const onLog = (text: string): void => {
    log = redact(log + text).slice(-LOG_CHARACTERS);
  };
  const record = { id, stage: node.stage, attempt };

  const job = { kind: 'node', task, scratchRoot: store.storage.scratchDir, state, sharing, onLog } as const;
  const checkpoint = await runJob(compute, job).catch(async (cause: unknown) => {
    if (!(cause instanceof JobError)) throw cause;
    const error = new JobError(
      redact(cause instanceof CrashError ? `${node.summary}: ${cause.message}` : cause.message),
      cause.isRetryable,
    );
    onLog(`attempt ${attempt} failed: ${error.message}\n`);
    // On a full disk this fails too, and must not hide the cause.
    await records.saveNode(run.execution, { ...record, status: 'failed', ms: elapsed(), log }).catch(() => {});
    throw error;
  });

  // An earlier attempt may have stored the checkpoint, and died before it could say so.
  const isOwn =
    checkpoint.runId === run.runId && checkpoint.execution === run.execution && checkpoint.nodeId === nodeId;
  const result = { checkpoint: checkpoint.hash, status: isOwn ? 'ran' : 'reused', ms: elapsed() } as const;
  const saved = await records.saveNode(run.execution, { ...record, ...result, ...summaryOf(checkpoint), log });
  // Early, for people to look at. The end of the run tries again, and reports a failure.
  if (!store.storage.isRemote) await exportOutputs(store, plan, node.exports, checkpoint).catch(() => {});
  return { ...result, checkpoint: saved.checkpoint!, parts: checkpoint.parts };
}

/** One thin activity for each stage, so that the Temporal UI names them, and those that begin and end a run. */
export function createActivities(compute: Compute): StageActivities & StudyActivities & RunActivities {
  const stage = (task: NodeTask): Promise<NodeResult> => beating((state) => runStage(compute, task, state));
  const unlogged = <Kind extends JobKind>(
    kind: Kind,
    task: ComputeJobs[Kind]['task'],
    store: string,
    sharing: number,
  ) =>
    beating(async (state) => {
      const scratchRoot = (await openStore(store)).storage.scratchDir;
      return runJob(compute, { kind, task, scratchRoot, state, sharing, onLog: () => {} });
    });
  return {
    mart: stage,
    targetUser: stage,
    feature: stage,
    label: stage,
    join: stage,
    model: stage,
    tuning: stage,
    post: stage,
    async planRun(task) {
      await beating(() => recordFiring(task));
      return unlogged('plan', task, task.published.store, Number.MAX_SAFE_INTEGER);
    },
    finishUnplanned: (task, ending) => beating(() => finishUnplanned(task, ending)),
    openStudy: (task) => unlogged('openStudy', task, task.run.store, task.sharing),
    trial: (task) => unlogged('trial', task, task.run.store, task.sharing),
    finishRun: (run, ending) =>
      beating(async () => {
        const { runId, status, outputDir, metrics, error } = await finishRun(run, ending);
        await callWebhook(await openStore(run.store), runId, run.execution);
        return { runId, status, outputDir, metrics, error };
      }),
  };
}
