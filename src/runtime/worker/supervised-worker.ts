import { type ChildProcess, fork } from 'node:child_process';
import { builtFile, HAS_PROCESS_GROUPS } from '../processes.ts';
import type { WorkerSettings } from './worker.ts';

export const WORK_IS_COMING = 'work is coming';
const MOST_FAILED_STARTS = 5;
const RESTART_MS = 500;

/** A worker in a child process, which is started again whenever it dies, and which ends with this process. */
export class SupervisedWorker {
  /** Rejects if the worker cannot be kept up. */
  readonly failure: Promise<never>;
  readonly #cores: number;
  readonly #settings: Promise<WorkerSettings>;
  #child!: ChildProcess;
  #exited!: Promise<void>;
  #isStopping = false;

  constructor(cores: number, settings: Promise<WorkerSettings>) {
    this.#cores = cores;
    this.#settings = settings;
    this.failure = new Promise((_, reject) => this.#start(0, reject));
    this.failure.catch(() => {});
  }

  #start(failedStarts: number, giveUp: (error: Error) => void): void {
    if (this.#isStopping) return;
    const child = fork(builtFile('worker-process.js'), [String(this.#cores)], {
      execArgv: [],
      // Out of reach of Ctrl-C, which goes to a whole group, since it must stay to cancel the run.
      detached: HAS_PROCESS_GROUPS,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    let failures = failedStarts + 1;
    let stderr = '';
    child.stderr!.on('data', (chunk: Buffer) => {
      stderr = (stderr + chunk.toString()).slice(-2000);
    });
    child.once('message', () => {
      failures = 0;
    });
    child.on('error', () => {});
    // Whoever gave the settings reports their failure.
    this.#settings.then(
      (settings) => child.connected && child.send(settings),
      () => {},
    );
    this.#child = child;
    this.#exited = new Promise((resolve) => child.once('exit', () => resolve()));
    this.#exited.then(() => {
      if (failures >= MOST_FAILED_STARTS) giveUp(new Error(`the worker does not start:\n${stderr.trim()}`));
      else if (!this.#isStopping) setTimeout(() => this.#start(failures, giveUp), RESTART_MS * failures);
    });
  }

  /** Has the worker start its compute processes, which a run that reuses everything does without. */
  warmUp(): void {
    this.#settings.then(
      () => this.#child.connected && this.#child.send(WORK_IS_COMING),
      () => {},
    );
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
  }
}
