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

  constructor(cores: number) {
    this.#cores = new Cores(cores);
  }

  /** Starts processes before their jobs come. Most runs soon have two at once. */
  warmUp(): void {
    while (this.#children.size < Math.min(2, this.#cores.total)) this.#idle.push(this.#spawn());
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
      const result = await child.run(
        { kind, task, threads, share: threads / this.#cores.total, scratchDir: options.scratchDir },
        options,
      );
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
