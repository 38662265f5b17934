import type { Compute, ComputeJobs, JobKind, JobOptions } from '../../activities/compute.ts';
import { ComputeChild } from './compute-child.ts';
import { Cores } from './cores.ts';

/**
 * Warm child processes for a worker's jobs. The worker's event loop stays free for heartbeats, a native crash costs one
 * attempt, and cancelling can kill.
 */
export class ComputePool implements Compute {
  readonly #cores: Cores;
  readonly #children = new Set<ComputeChild>();
  #idle: ComputeChild[] = [];
  #wantsSecond = false;

  constructor(cores: number) {
    this.#cores = new Cores(cores);
  }

  /** Starts a process before its job comes. Most runs soon need a second, which starts once the first has its job. */
  warmUp(): void {
    if (this.#children.size === 0) this.#idle.push(this.#spawn());
    this.#wantsSecond = this.#cores.total > 1;
  }

  /** While a large job has all the cores, the other processes would only hold memory. */
  #endIdle(): void {
    for (const child of this.#idle.splice(0)) void child.kill();
  }

  #spawn(): ComputeChild {
    const child = new ComputeChild();
    this.#children.add(child);
    child.exited.then(() => this.#children.delete(child));
    return child;
  }

  async run<Kind extends JobKind>(
    kind: Kind,
    task: ComputeJobs[Kind]['task'],
    options: JobOptions,
  ): Promise<ComputeJobs[Kind]['result']> {
    const threads = await this.#cores.take(options.sharing, options.signal);
    this.#idle = this.#idle.filter(({ isAlive }) => isAlive);
    const child = this.#idle.pop() ?? this.#spawn();
    try {
      options.signal.throwIfAborted();
      options.onStart();
      const running = child.run(
        { kind, task, threads, share: threads / this.#cores.total, scratchDir: options.scratchDir },
        options,
        () => threads === this.#cores.total && this.#endIdle(),
      );
      if (this.#wantsSecond && this.#children.size === 1) this.#idle.push(this.#spawn());
      this.#wantsSecond = false;
      const result = await running;
      this.#idle.push(child);
      return result as ComputeJobs[Kind]['result'];
    } catch (error) {
      // Queries or timers of the failed job may still be running in it.
      await child.kill();
      throw error;
    } finally {
      this.#cores.giveBack(threads);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#children].map((child) => child.kill()));
  }
}
