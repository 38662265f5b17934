import { launch, requireStartable } from '../../client/runs/launch.ts';
import { lookAtServer, type NodeProgress, nodeProgress } from '../../client/runs/run-progress.ts';
import type { RunState } from '../../client/runs/run-state.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { KeptQueue } from '../../runtime/temporal/task-queue.ts';
import type { Execution } from '../../store/runs.ts';

/** Starts the runs of a long-lived process. Where they need a worker of its own, all share one, and so share the cores. */
export class RunHost {
  readonly #project: Project;
  readonly #queue = new KeptQueue();

  constructor(project: Project) {
    this.#project = project;
  }

  /** Call it one at a time. `onReady` runs once nothing stands in the way of the start. */
  async start(plan: Plan, previous: Execution | undefined, onReady?: () => Promise<unknown>): Promise<void> {
    const queue = await this.#queue.open(this.#project);
    try {
      await requireStartable(queue, plan);
      await onReady?.();
      await launch(queue, this.#project.store, plan, previous);
    } finally {
      await queue.close();
    }
  }

  /** The state of each node of a run, now. */
  async progress({ status, execution }: RunState): Promise<NodeProgress[]> {
    if (!execution?.plan) return [];
    const { store } = this.#project;
    const { pending = [] } = status === 'running' ? await lookAtServer(this.#project, execution) : {};
    return nodeProgress(store, await store.objects.getRecord<Plan>(execution.plan), execution, pending);
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}
