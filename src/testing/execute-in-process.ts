import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { JobResources } from '../activities/compute.ts';
import { recordExecution, workflowPlan } from '../activities/execution/begin-execution.ts';
import { finishRun } from '../activities/execution/finish-run.ts';
import { nodeJob } from '../activities/jobs/node-job.ts';
import { openStudyJob, trialJob } from '../activities/jobs/study-jobs.ts';
import { type RunResult, runResult } from '../client/runs/run-result.ts';
import { messageOf } from '../errors/user-error.ts';
import { partId } from '../pipeline/node/node-id.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Execution, RunRecords } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import type { StudyLimits } from '../tuning/study-tally.ts';
import { createMutex } from '../values/concurrency.ts';
import type { NodeResult, NodeTask, WorkflowNode } from '../workflows/contract.ts';
import { walkPlan } from '../workflows/walk-plan.ts';
import { walkStudy } from '../workflows/walk-study.ts';

async function runTrials(task: NodeTask, limits: StudyLimits, resources: JobResources): Promise<void> {
  const [inTurn, stopping, startedAt] = [createMutex(), new AbortController(), Date.now()];
  await walkStudy(
    await openStudyJob(task, resources),
    { limits, startedAt },
    {
      run: (number) =>
        inTurn(() => {
          stopping.signal.throwIfAborted();
          return trialJob({ ...task, number }, resources);
        }),
      stop: () => stopping.abort(),
    },
  );
}

async function runNode(store: Store, node: WorkflowNode, task: NodeTask): Promise<NodeResult> {
  const scratchDir = await mkdtemp(join(store.storage.scratchDir, 'job'));
  const resources = { threads: availableParallelism(), share: 1, scratchDir, onProgress() {} };
  const startedAt = Date.now();
  try {
    if (node.study) await runTrials(task, node.study, resources);
    const made = await nodeJob(task, resources);
    const status = made.runId === task.run.runId && made.nodeId === node.id ? 'ran' : 'reused';
    const result = { checkpoint: made.hash, status, ms: Date.now() - startedAt } as const;
    const record = { ...result, id: partId(node.id, task.part), stage: node.stage, attempt: 1, log: '' };
    await new RunRecords(store, task.run.runId).saveNode(task.run.execution, record);
    return { ...result, parts: made.parts };
  } finally {
    await rm(scratchDir, { recursive: true, force: true });
  }
}

/** Records a planned run as started. */
export async function beginInProcess(store: Store, plan: Plan): Promise<Execution> {
  const { runId } = plan.request;
  const execution = await recordExecution(store, runId, plan, { number: 1, workflowId: runId, taskQueue: 'none' });
  await new RunRecords(store, runId).requests.create('request', plan.request);
  return execution;
}

/** Does the activities' work one node after another, with no Temporal and no retries. `cause` is what a node threw. */
export async function executeInProcess(
  store: Store,
  execution: Execution,
  skipped: readonly string[] = [],
): Promise<{ result: RunResult; cause?: unknown }> {
  const { run, nodes: all } = await workflowPlan(store, execution);
  const isKept = (id: string): boolean => !skipped.includes(id);
  const nodes = all.filter(({ id }) => isKept(id)).map((node) => ({ ...node, waitsFor: node.waitsFor.filter(isKept) }));
  let cause: unknown;
  let isStopped = false;
  const { ending } = await walkPlan(
    { run, nodes },
    {
      isSerial: true,
      run: (node, task) => runNode(store, node, task),
      explain(error) {
        cause = error;
        return messageOf(error);
      },
      stop() {
        isStopped = true;
      },
      isStopped: () => isStopped,
    },
  );
  return { result: runResult(await finishRun(run, ending)), cause };
}
