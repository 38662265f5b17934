import { type ChildProcess, fork } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { CrashError, JobError, type JobOptions } from '../../activities/compute.ts';
import { builtFile, HAS_PROCESS_GROUPS, killGroup, takeGroupAlong } from '../processes.ts';
import { type ComputeMessage, type JobMessage, STALLED } from './compute-messages.ts';

const STDERR_CHARACTERS = 32_000;
const LAST_WORDS_MS = 500;

function describeCrash(code: number | null, signal: string | null, stderr: string): CrashError {
  if (/heap out of memory|std::bad_alloc/.test(stderr)) {
    return new CrashError(
      'out of memory. Keep rows in tables rather than JavaScript arrays, or raise --max-old-space-size in NODE_OPTIONS.',
      false,
    );
  }
  if (code === STALLED) return new CrashError('it waits for a promise that nothing is left to settle.', false);
  if (signal === 'SIGKILL') {
    return new CrashError(
      'its process was killed, most often because the machine is out of memory. Lower memory or threads in engine.yml.',
      true,
    );
  }
  const lastWords = stderr.trim().split('\n').slice(-5).join('\n');
  return new CrashError(
    `its process ${signal ? `crashed with ${signal}` : `exited with code ${code}`}.${lastWords && `\n${lastWords}`}`,
    true,
  );
}

/** A compute process, as its worker sees it. */
export class ComputeChild {
  readonly exited: Promise<CrashError>;
  readonly #process: ChildProcess;
  #stderr = '';
  /** Not a callback on `exited` for each job, which would keep every job's result for as long as the process lives. */
  #failJob: ((crash: CrashError) => void) | undefined;

  constructor() {
    this.#process = fork(builtFile('compute-process.js'), {
      execArgv: [],
      // So that the programs that the user's code starts end with it.
      detached: HAS_PROCESS_GROUPS,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    // It cannot watch its worker itself, because the user's code may hold its thread for hours.
    const guard = this.#process.pid === undefined ? undefined : takeGroupAlong(this.#process.pid);
    this.#process.stderr!.on('data', (chunk: Buffer) => {
      this.#stderr = (this.#stderr + chunk.toString()).slice(-STDERR_CHARACTERS);
    });
    this.exited = new Promise<CrashError>((resolve) => {
      const closed = new Promise((close) => this.#process.once('close', close));
      this.#process.once('exit', async (code, signal) => {
        this.#killGroup();
        guard?.kill('SIGKILL');
        // A program that has left the group could hold the pipe open for ever.
        await Promise.race([closed, sleep(LAST_WORDS_MS)]);
        resolve(describeCrash(code, signal, this.#stderr));
      });
      this.#process.on('error', (error) => resolve(new CrashError(`its process failed: ${error.message}`, true)));
    });
    this.exited.then((crash) => this.#failJob?.(crash));
  }

  get isAlive(): boolean {
    return this.#process.connected;
  }

  #killGroup(): void {
    if (this.#process.pid !== undefined) killGroup(this.#process.pid);
  }

  async kill(): Promise<void> {
    this.#process.kill('SIGKILL');
    await this.exited;
  }

  run(job: JobMessage, { signal, onProgress, onLog }: JobOptions, onLarge: () => void): Promise<unknown> {
    const ended = new AbortController();
    return new Promise((resolve, reject) => {
      const listen = (message: ComputeMessage): void => {
        if (message.type === 'progress') onProgress(message.progress);
        else if (message.type === 'log') onLog(message.text);
        else if (message.type === 'large') onLarge();
        else if (message.type === 'done')
          resolve(message.isSpent ? this.kill().then(() => message.result) : message.result);
        else if (message.type === 'failed') reject(new JobError(message.message, message.isRetryable));
      };
      this.#process.on('message', listen);
      ended.signal.addEventListener('abort', () => this.#process.off('message', listen));
      signal.addEventListener('abort', () => reject(signal.reason), { signal: ended.signal });
      this.#failJob = reject;
      if (!this.isAlive) this.exited.then(reject);
      this.#process.send(job);
    }).finally(() => ended.abort());
  }
}
