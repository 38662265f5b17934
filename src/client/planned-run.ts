import { refuseUnknown } from '../errors/options.ts';
import { isAllowed, type Warning } from '../errors/warnings.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { Project } from '../pipeline/project.ts';
import type { StartOptions } from '../runtime/temporal/task-queue.ts';
import type { StageName } from '../store/runs.ts';
import type { ColumnType } from '../table/schema.ts';
import { RunHandle } from './run-handle.ts';
import type { RunResult } from './runs/run-result.ts';
import { startRun } from './runs/start-run.ts';

export interface PlannedStep {
  readonly id: string;
  readonly stage: StageName;
  readonly summary: string;
  readonly action: 'run' | 'reuse';
  readonly reason: string;
  /** The columns of its table, where they can be known before it runs. */
  readonly columns?: readonly { readonly name: string; readonly type: ColumnType }[];
}

/** A checked run that has not started. It holds the code, config and source files as they were when it was made. */
export class PlannedRun {
  readonly runId: string;
  readonly tags: readonly string[];
  readonly outputDir: string;
  readonly nodes: readonly PlannedStep[];
  readonly warnings: readonly Warning[];
  readonly #project: Project;
  readonly #plan: Plan;

  /** @internal */
  constructor(project: Project, plan: Plan) {
    this.#project = project;
    this.#plan = plan;
    this.runId = plan.request.runId;
    this.tags = plan.tags;
    this.outputDir = plan.outputDir;
    this.warnings = plan.warnings.filter((warning) => !isAllowed(plan.allow, warning));
    this.nodes = plan.nodes
      .filter(({ reused }) => reused?.length !== 0)
      .map(({ id, stage, summary, reused, reason, schemas }) => {
        const columns = schemas?.table?.map(({ name, type }) => ({ name, type }));
        return { id, stage, summary, action: reused ? 'reuse' : 'run', reason, columns };
      });
  }

  /** Starts the run. If a run with this id exists, it gives that one instead. */
  async start(options: StartOptions = {}): Promise<RunHandle> {
    refuseUnknown(options, ['worker']);
    const started = await startRun(this.#project, this.#plan.request, async () => this.#plan, options);
    const handle = new RunHandle(this.#project, this.runId);
    return started ? handle.adopt(started, options) : handle;
  }

  /** Starts the run and waits for its end. A failed run is a result too, so look at its `status`. */
  async run(options: StartOptions = {}): Promise<RunResult> {
    return (await this.start(options)).result();
  }
}
