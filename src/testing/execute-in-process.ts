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
import type { Plan } from '../pipeline/plan.ts';
import { type Execution, type ExecutionRef, type NodeOutcome, RunRecords } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { countOutcome, isInTime, mayStart } from '../tuning/study-tally.ts';
import { partId } from '../values/part-id.ts';
import { partsOf } from '../values/parts.ts';
import type { NodeResult, NodeTask, WorkflowNode } from '../workflows/contract.ts';

async function runTrials(
  task: NodeTask,
  limits: NonNullable<WorkflowNode['study']>,
  resources: JobResources,
): Promise<void> {
  const startedAt = Date.now();
  const position = await openStudyJob(task, resources);
  const window = [...position.window];
  let { next, tally } = position;
  for (;;) {
    if (window.length === position.width) tally = countOutcome(tally, window.shift()!, limits);
    if (!mayStart(next, tally, limits) || !isInTime(next, Date.now() - startedAt, limits)) return;
    window.push(await trialJob({ ...task, number: next++ }, resources));
  }
}

class Walk {
  readonly outcomes: NodeOutcome[] = [];
  failure: { readonly node: string; readonly message: string; readonly cause: unknown } | undefined;
  readonly #store: Store;
  readonly #run: ExecutionRef;
  readonly #results = new Map<string, NodeResult[]>();

  constructor(store: Store, run: ExecutionRef) {
    this.#store = store;
    this.#run = run;
  }

  async #work(node: WorkflowNode, part: number | undefined): Promise<NodeResult> {
    const checkpointsOf = (id: string): string[] => (this.#results.get(id) ?? []).map(({ checkpoint }) => checkpoint);
    const inputs = Object.fromEntries(node.waitsFor.map((id) => [id, checkpointsOf(id)]));
    const task = { run: this.#run, nodeId: node.id, part, inputs, sharing: 1 };
    const scratchDir = await mkdtemp(join(this.#store.storage.scratchDir, 'job'));
    const resources = { threads: availableParallelism(), share: 1, scratchDir, onProgress() {} };
    const startedAt = Date.now();
    try {
      if (node.study) await runTrials(task, node.study, resources);
      const made = await nodeJob(task, resources);
      const status = made.runId === this.#run.runId && made.nodeId === node.id ? 'ran' : 'reused';
      return { checkpoint: made.hash, parts: made.parts, status, ms: Date.now() - startedAt };
    } finally {
      await rm(scratchDir, { recursive: true, force: true });
    }
  }

  async #record(outcome: NodeOutcome): Promise<void> {
    this.outcomes.push(outcome);
    const { runId, execution } = this.#run;
    await new RunRecords(this.#store, runId).saveNode(execution, { ...outcome, attempt: 1, log: '' });
  }

  async visit(node: WorkflowNode): Promise<void> {
    const { partsFrom, stage } = node;
    const parts = partsOf(partsFrom, (id) => this.#results.get(id)![0]);
    const results: NodeResult[] = [];
    for (const [index, part] of parts.entries()) {
      const id = partId(node.id, part);
      try {
        results.push(node.reused?.[index] ?? (await this.#work(node, part)));
      } catch (cause) {
        this.failure = { node: id, message: messageOf(cause), cause };
        return this.#record({ id, stage, status: 'failed', ms: 0 });
      }
      const { status, ms, checkpoint } = results[index]!;
      await this.#record({ id, stage, status, ms, checkpoint });
    }
    this.#results.set(node.id, results);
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
  skips: (nodeId: string) => boolean = () => false,
): Promise<{ result: RunResult; cause?: unknown }> {
  const { run, nodes } = await workflowPlan(store, execution);
  const walk = new Walk(store, run);
  for (const node of nodes) if (!walk.failure && !skips(node.id)) await walk.visit(node);
  const { outcomes } = walk;
  const failure = walk.failure && { node: walk.failure.node, message: walk.failure.message };
  const stored = await finishRun(run, { status: failure ? 'failed' : 'completed', outcomes, failure });
  return { result: runResult(stored), cause: walk.failure?.cause };
}
