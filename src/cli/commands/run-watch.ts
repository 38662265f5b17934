import { dirname } from 'node:path';
import { RunHandle } from '../../client/run-handle.ts';
import type { RunMetrics } from '../../client/runs/run-result.ts';
import { startRun } from '../../client/runs/start-run.ts';
import { listNames, messageOf, UserError } from '../../errors/user-error.ts';
import { ParamValues } from '../../pipeline/params.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { findProjectDir } from '../../pipeline/project.ts';
import { entryFileOf } from '../../recipes/application-file.ts';
import { KeptQueue } from '../../runtime/temporal/task-queue.ts';
import { inputsOf, nextEdit, type Watched, wholeProject } from '../edits.ts';
import { interruption, SIGNALS } from '../interruption.ts';
import { openPipeline, type RunFlags } from '../open.ts';
import { resultText, seconds, shortPath } from '../output/format.ts';
import { note, printable, printJson, printText } from '../output/terminal.ts';
import { showRun } from '../watch-run.ts';
import { enterPipeline } from '../working-folder.ts';

/** Runs a pipeline again after each edit, on a server and a worker that stay up. */
class EditLoop {
  readonly #file: string;
  readonly #flags: RunFlags;
  readonly #queue = new KeptQueue();
  /** Those of the last completed run. */
  #metrics: RunMetrics = {};
  #watched: Watched | undefined;
  #live: { readonly handle: RunHandle; readonly shown: Promise<void> } | undefined;

  constructor(file: string | undefined, flags: RunFlags) {
    this.#file = entryFileOf(enterPipeline(file));
    this.#flags = flags;
  }

  #report(error: unknown): void {
    const message = printable(messageOf(error));
    note(`error: ${message}`);
    if (this.#flags.json) printJson({ status: 'failed', error: { message } }, 0);
  }

  async #show(project: Project, handle: RunHandle, editedAt: number): Promise<void> {
    try {
      const result = await showRun(project, handle);
      if (this.#flags.json) printJson(result, 0);
      else if (result.status !== 'cancelled') printText(resultText(result, this.#metrics));
      if (result.status === 'completed') this.#metrics = result.metrics;
      note(
        result.status === 'cancelled'
          ? `Run ${handle.runId} was cancelled.`
          : `\nThat took ${seconds(Date.now() - editedAt)}. Waiting for an edit.`,
      );
    } catch (error) {
      this.#report(error);
    }
    if (this.#live?.handle === handle) this.#live = undefined;
  }

  async #cancelLive(): Promise<void> {
    const live = this.#live;
    await live?.handle.cancel().catch((error: unknown) => this.#report(error));
    await live?.shown;
  }

  /** Plans while the outdated run stops. Gives the files to watch. */
  async #start(editedAt: number): Promise<Watched> {
    const { tags, mode, runDate, model, cache, webhook, worker } = this.#flags;
    const cancelled = this.#cancelLive();
    try {
      const pipeline = await openPipeline(this.#file, this.#flags);
      const { project, request, makePlan } = await pipeline.draft({ tags, mode, runDate, model, cache, webhook });
      const plan = async (): Promise<Plan> => {
        const made = await makePlan();
        const params = await ParamValues.of(made.config.params, pipeline.definition.params);
        const session = { store: project.store, code: pipeline.code, params, settings: made, sources: made.sources };
        this.#watched = inputsOf(this.#file, session);
        return cancelled.then(() => made);
      };
      const started = await startRun(project, request, plan, { worker, queue: this.#queue });
      const handle = await new RunHandle(project, request.runId).adopt(started, { worker });
      this.#live = { handle, shown: this.#show(project, handle, editedAt) };
      return this.#watched!;
    } catch (error) {
      await cancelled;
      this.#report(error);
      note('Waiting for an edit.');
      return wholeProject(findProjectDir(dirname(this.#file)), this.#watched);
    }
  }

  async run(): Promise<void> {
    const stopping = new AbortController();
    const stop = (): void => stopping.abort();
    for (;;) {
      const since = Date.now();
      const watched = await this.#start(since);
      // Only between plans, because nothing but the signal's own kill can stop planning code that holds the CPU.
      for (const signal of SIGNALS) process.on(signal, stop);
      const edited = await nextEdit(watched, since, stopping.signal).catch((error: unknown) => {
        if (!stopping.signal.aborted) throw error;
      });
      if (!edited) break;
      for (const signal of SIGNALS) process.off(signal, stop);
      note(`\nChanged: ${listNames(edited.map(shortPath))}`);
    }
    // A second signal leaves at once.
    void interruption();
    await this.#cancelLive();
    await this.#queue.close();
  }
}

export function runWatching(file: string | undefined, flags: RunFlags): Promise<void> {
  if (flags.detach || flags.runId !== undefined)
    throw new UserError('--watch starts a new run for each edit and stays with it. Leave out --detach and --run-id.');
  return new EditLoop(file, flags).run();
}
