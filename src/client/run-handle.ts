import { setTimeout as sleep } from 'node:timers/promises';
import { refuseUnknown } from '../errors/options.ts';
import { UserError } from '../errors/user-error.ts';
import type { Transformer } from '../ml/index.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { Project } from '../pipeline/project.ts';
import {
  openConnection,
  openTaskQueue,
  type StartOptions,
  servedByOthers,
  type TaskQueue,
} from '../runtime/temporal/task-queue.ts';
import { type Execution, RunRecords, resumeCommand, type StoredResult } from '../store/runs.ts';
import type { Table } from '../table/table.ts';
import { liveState, NodeRecordReader, nodeProgress, pollInterval, type RunProgress } from './runs/run-progress.ts';
import { type RunMetrics, type RunResult, runResult } from './runs/run-result.ts';
import { type RunStatus, runState } from './runs/run-state.ts';
import type { Started } from './runs/start-run.ts';
import type { Watcher } from './runs/watcher.ts';

/** A run, live or finished. */
export class RunHandle {
  readonly runId: string;
  /** The run's page in the Temporal UI, where that will still be up after this process ends. */
  url: string | undefined;
  readonly #project: Project;
  #watcher: Promise<Watcher> | undefined;
  #fetched: Promise<StoredResult> | undefined;
  /** Set where this process started the run, and so sees it through. */
  #ownerOptions: StartOptions | undefined;

  /** @internal */
  constructor(project: Project, runId: string) {
    this.#project = project;
    this.runId = runId;
  }

  /** @internal Makes this process the run's owner. It then also closes the task queue of `started`. */
  async adopt(started: Started | undefined, options: StartOptions): Promise<this> {
    this.#ownerOptions = options;
    this.#watcher = undefined;
    this.#fetched = undefined;
    if (!started) return this;
    const { queue, execution } = started;
    const { workflowUrl } = await import('../runtime/temporal/connection.ts');
    if (queue.server || !queue.hasOwnWorker) this.url = workflowUrl(queue, execution.workflowId);
    // Where others do the work, the script may end before the run does.
    if (queue.hasOwnWorker) this.#watcher = this.#watchOn(queue, execution);
    else await queue.close();
    return this;
  }

  async #watchOn(queue: TaskQueue, execution: Execution): Promise<Watcher> {
    const { Watcher } = await import('./runs/watcher.ts');
    const options = this.#ownerOptions;
    return new Watcher(
      this.#project,
      this.runId,
      queue,
      execution,
      options && (() => openTaskQueue(this.#project, options)),
    );
  }

  /** Returns the result of a finished run, or a watcher for a running one. */
  async #follow(): Promise<StoredResult | Watcher> {
    if (this.#watcher) return this.#watcher;
    const { request, status, execution, result } = await runState(this.#project, this.runId);
    if (result) return result;
    if (!execution || (status === 'interrupted' && !this.#ownerOptions)) {
      throw new UserError(`the run was interrupted. To continue it: ${resumeCommand(request)}`);
    }
    this.#watcher ??= openConnection(this.#project, execution.server).then((connection) =>
      this.#watchOn(servedByOthers(connection, execution.taskQueue), execution),
    );
    return this.#watcher;
  }

  async status(): Promise<RunStatus> {
    return (await runState(this.#project, this.runId)).status;
  }

  /** Waits for the end. A failed or cancelled run is a result too, so look at its `status`. */
  async result(): Promise<RunResult> {
    const followed = await this.#follow();
    const result = 'queue' in followed ? await followed.result : followed;
    // Only for whoever runs it: looking up an old run must not write over newer outputs.
    if (!this.#project.store.storage.isRemote || !this.#ownerOptions) return runResult(result);
    this.#fetched ??= import('./runs/fetch-outputs.ts').then(({ fetchOutputs }) => fetchOutputs(this.#project, result));
    return runResult(await this.#fetched);
  }

  async metrics(): Promise<RunMetrics> {
    return (await this.result()).metrics;
  }

  /** The state of every node, each time that it changes, until the run ends. */
  async *progress(): AsyncGenerator<RunProgress> {
    const { store } = this.#project;
    const followed = await this.#follow();
    const live = 'queue' in followed ? followed : undefined;
    let status: RunStatus = 'running';
    const ended = this.result().then((result) => {
      status = result.status;
    });
    ended.catch(() => {});
    let last: RunProgress | undefined;
    let plan: Plan | undefined;
    let wasWaiting = false;
    const reader = new NodeRecordReader();
    for (let isOver = false; !isOver; ) {
      await Promise.race([ended, sleep(last ? pollInterval(store, last) : 0, undefined, { ref: false })]);
      const current: RunStatus = status;
      isOver = current !== 'running';
      // A firing is recorded before it has a plan.
      const execution = live?.execution.plan
        ? live.execution
        : (await new RunRecords(store, this.runId).newestExecution())!;
      if (execution.plan) plan ??= await store.objects.getRecord<Plan>(execution.plan);
      const { pending = [], waitingFor } =
        live && !live.isOver && !isOver ? await liveState(live.queue, execution) : {};
      const nodes = plan ? await nodeProgress(store, plan, execution, pending, reader) : [];
      // A single look can mislead, as between two short activities, or while the server stops with the run.
      const isStill = wasWaiting && JSON.stringify(nodes) === JSON.stringify(last?.nodes);
      wasWaiting = waitingFor !== undefined;
      const snapshot = { runId: this.runId, status: current, nodes, ...(waitingFor && isStill && { waitingFor }) };
      if (JSON.stringify(snapshot) !== JSON.stringify(last)) yield snapshot;
      last = snapshot;
    }
  }

  /** Stops the run's work, keeping its checkpoints, and waits until it has stopped. */
  async cancel(): Promise<RunResult> {
    const { status, execution, result } = await runState(this.#project, this.runId);
    if (result) return runResult(result);
    if (!execution) throw new UserError(`the run ${this.runId} never started, so there is nothing to cancel.`);
    const { cancelExecution } = await import('./runs/cancel-execution.ts');
    return runResult(await cancelExecution(this.#project, this.runId, execution, status === 'running'));
  }

  /** Continues a failed, cancelled or interrupted run with today's code, config and data. A live run is left to go on. */
  async resume(options: StartOptions = {}): Promise<RunHandle> {
    refuseUnknown(options, ['worker']);
    const { resumeRun } = await import('./runs/start-run.ts');
    return this.adopt(await resumeRun(this.#project, this.runId, options), options);
  }

  /** A named data set of the run, such as `predictions_test`. */
  async load(name: string): Promise<Table> {
    const { RunData } = await import('./runs/run-data.ts');
    return (await RunData.of(this.#project.store, this.runId)).load(name);
  }

  /** The run's fitted estimator, preprocessing or label encoder of this name. */
  async loadModel<M extends Transformer = Transformer>(name: string): Promise<M> {
    const { RunData } = await import('./runs/run-data.ts');
    return (await RunData.of(this.#project.store, this.runId)).loadModel(name) as Promise<M>;
  }
}
