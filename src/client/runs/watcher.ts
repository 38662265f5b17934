import { setMaxListeners } from 'node:events';
import { WorkflowFailedError, WorkflowNotFoundError } from '@temporalio/client';
import { rootMessage, UserError } from '../../errors/user-error.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { serverFolder } from '../../runtime/embedded/server-lease.ts';
import { reach } from '../../runtime/presence.ts';
import type { TaskQueue } from '../../runtime/temporal/task-queue.ts';
import { untilReachable } from '../../runtime/temporal/until-reachable.ts';
import { type Execution, RunRecords, resumeCommand, type StoredResult } from '../../store/runs.ts';
import { untilDiskIsFull } from './disk-watch.ts';
import { recordClose } from './find-workflow.ts';
import { launch } from './launch.ts';
import { isHostedHere } from './run-state.ts';

/** The workflow closed, perhaps with an error, or else nobody works on it any more. */
type Turn = { readonly kind: 'closed'; readonly error?: unknown } | { readonly kind: 'orphaned' };

const ORPHANED: Turn = { kind: 'orphaned' };

/** Waits for a live run to end, then closes the connection to its task queue. */
export class Watcher {
  readonly result: Promise<StoredResult>;
  queue: TaskQueue;
  execution: Execution;
  /** True once the queue is being closed, when the server can no longer be asked. */
  isOver = false;
  readonly #project: Project;
  readonly #records: RunRecords;
  readonly #takeOver: (() => Promise<TaskQueue>) | undefined;

  /** With `takeOver`, the run moves to a new task queue if its worker's process goes, as when `cairnml dev` stops. */
  constructor(
    project: Project,
    runId: string,
    queue: TaskQueue,
    execution: Execution,
    takeOver?: () => Promise<TaskQueue>,
  ) {
    this.#project = project;
    this.#records = new RunRecords(project.store, runId);
    this.#takeOver = takeOver;
    this.queue = queue;
    this.execution = execution;
    this.result = this.#watch().finally(() => {
      this.isOver = true;
      return this.queue.close();
    });
    // Whoever asks for the result hears of a failure.
    this.result.catch(() => {});
  }

  async #workflowEnd(signal: AbortSignal): Promise<Turn> {
    const { client } = this.queue;
    const handle = client.workflow.getHandle(this.execution.workflowId);
    try {
      await untilReachable(client, () => client.withAbortSignal(signal, () => handle.result()), signal);
      return { kind: 'closed' };
    } catch (error) {
      if (error instanceof WorkflowFailedError) return { kind: 'closed', error: error.cause };
      if (error instanceof WorkflowNotFoundError || signal.aborted) return ORPHANED;
      const resume = resumeCommand(await this.#records.request());
      throw new Error(`lost touch with the Temporal server: ${rootMessage(error)}\nOnce it is back: ${resume}`);
    }
  }

  async #hostEnd(signal: AbortSignal): Promise<Turn> {
    if (!isHostedHere(this.execution)) return new Promise(() => {});
    const host = await reach(this.#project.dir, this.execution.taskQueue);
    if (signal.aborted) host?.destroy();
    signal.addEventListener('abort', () => host?.destroy());
    return host ? new Promise((resolve) => host.once('close', () => resolve(ORPHANED)).resume()) : ORPHANED;
  }

  /** The embedded server cannot record even a failure on a full disk, so the run would wait for ever. */
  async #diskEnd(signal: AbortSignal): Promise<never> {
    if (this.execution.server) return new Promise(() => {});
    await untilDiskIsFull(serverFolder(this.#project.dir), signal);
    const resume = resumeCommand(await this.#records.request());
    throw new Error(`the disk of ${this.#project.dir} is full. Free some space, and then: ${resume}`);
  }

  async #nextTurn(): Promise<Turn> {
    const turn = new AbortController();
    // Temporal's client leaves a listener behind for each long poll, which is no leak to warn of.
    setMaxListeners(0, turn.signal);
    const { lost, failure } = this.queue;
    try {
      return await Promise.race([
        this.#workflowEnd(turn.signal),
        this.#hostEnd(turn.signal),
        this.#diskEnd(turn.signal),
        lost.then(() => ORPHANED),
        failure,
      ]);
    } finally {
      turn.abort();
    }
  }

  async #watch(): Promise<StoredResult> {
    const records = this.#records;
    for (;;) {
      const turn = await this.#nextTurn();
      const { number } = this.execution;
      const result = await records.result(number);
      if (result) return result;
      const newest = (await records.newestExecution())!;
      const resume = resumeCommand(await records.request());
      if (newest.number > number) {
        this.execution = newest;
      } else if (turn.kind === 'closed') {
        return recordClose(this.#project.store, records.runId, number, turn.error);
      } else if (this.#takeOver && newest.plan) {
        const { store } = this.#project;
        const old = this.queue;
        this.queue = await this.#takeOver();
        await old.close();
        this.execution = await launch(
          this.queue,
          store,
          await store.objects.getRecord<Plan>(newest.plan),
          this.execution,
        );
      } else {
        throw new UserError(`the run was interrupted. To continue it: ${resume}`);
      }
    }
  }
}
