import { partId, partsOf } from '../pipeline/node/node-id.ts';
import type { NodeOutcome } from '../store/runs.ts';
import type { Ending, NodeResult, NodeTask, WorkflowNode, WorkflowPlan } from './contract.ts';

// It imports nothing of Temporal's, so that `cairnml/testing` walks a plan with the same code.

/** Does the work of a walk. */
export interface Executor {
  /** One node or part at a time, in the plan's order. */
  readonly isSerial?: boolean;
  run(node: WorkflowNode, task: NodeTask): Promise<NodeResult>;
  /** The message for what `run` threw, or nothing if it was only cancelled. */
  explain(error: unknown, node: WorkflowNode): string | undefined;
  stop(): void;
  isStopped(): boolean;
}

/** Temporal refuses a workflow more than 2,000 pending activities, and several nodes may run at once. */
const PARTS_AT_ONCE = 100;

/** Runs each node once those that it waits for are done. The first failure stops the others. */
class Walk {
  readonly outcomes: NodeOutcome[] = [];
  failure: Ending['failure'];
  readonly #plan: WorkflowPlan;
  readonly #executor: Executor;
  readonly #results = new Map<string, NodeResult[]>();
  readonly #started = new Set<string>();
  #running = 0;

  constructor(plan: WorkflowPlan, executor: Executor) {
    this.#plan = plan;
    this.#executor = executor;
  }

  get isComplete(): boolean {
    return this.#results.size === this.#plan.nodes.length;
  }

  #partsOf({ partsFrom }: WorkflowNode): (number | undefined)[] {
    return partsOf(partsFrom, (id) => this.#results.get(id)![0]);
  }

  #record(node: WorkflowNode, part: number | undefined, { status, ms, checkpoint }: NodeResult): void {
    this.outcomes.push({ id: partId(node.id, part), stage: node.stage, status, ms, checkpoint });
  }

  async #runPart(node: WorkflowNode, part: number | undefined): Promise<NodeResult | undefined> {
    const id = partId(node.id, part);
    const inputs = Object.fromEntries(
      node.waitsFor.map((input) => [input, this.#results.get(input)!.map(({ checkpoint }) => checkpoint)]),
    );
    const startedAt = Date.now();
    try {
      const sharing = node.wantsAllCores ? 1 : this.#running;
      const result = await this.#executor.run(node, { run: this.#plan.run, nodeId: node.id, part, inputs, sharing });
      this.#record(node, part, node.study ? { ...result, ms: Date.now() - startedAt } : result);
      return result;
    } catch (error) {
      const message = this.#executor.isStopped() ? undefined : this.#executor.explain(error, node);
      if (message === undefined) return undefined;
      this.outcomes.push({ id, stage: node.stage, status: 'failed', ms: Date.now() - startedAt });
      this.failure = { node: id, message };
      this.#executor.stop();
      return undefined;
    } finally {
      this.#running--;
    }
  }

  /** Runs the parts that the planner did not find, a limited number at a time. */
  async #runNode(node: WorkflowNode, results: (NodeResult | undefined)[]): Promise<void> {
    const waiting = this.#partsOf(node).filter((part) => !results[part ?? 0]);
    const lanes = waiting.slice(0, this.#executor.isSerial ? 1 : PARTS_AT_ONCE).map(async () => {
      while (waiting.length > 0 && !this.#executor.isStopped()) {
        const part = waiting.shift();
        results[part ?? 0] = await this.#runPart(node, part);
      }
    });
    await Promise.all(lanes);
    if (results.includes(undefined)) return;
    this.#results.set(node.id, results as NodeResult[]);
    await this.advance();
  }

  /** Starts all that is ready, and ends when that and all that follows from it has. */
  async advance(): Promise<void> {
    if (this.#executor.isStopped()) return;
    const ready: [WorkflowNode, (NodeResult | undefined)[]][] = [];
    for (const node of this.#plan.nodes) {
      if (this.#executor.isSerial && ready.length > 0) break;
      if (this.#started.has(node.id) || !node.waitsFor.every((input) => this.#results.has(input))) continue;
      this.#started.add(node.id);
      const parts = this.#partsOf(node);
      const known = parts.map((part) => node.reused?.[part ?? 0]);
      for (const [index, result] of known.entries()) if (result) this.#record(node, parts[index], result);
      const missing = known.filter((result) => !result).length;
      this.#running += missing;
      if (missing === 0) this.#results.set(node.id, known as NodeResult[]);
      else ready.push([node, known]);
    }
    await Promise.all(ready.map(([node, known]) => this.#runNode(node, known)));
  }
}

export async function walkPlan(plan: WorkflowPlan, executor: Executor): Promise<Ending> {
  const walk = new Walk(plan, executor);
  await walk.advance();
  const { outcomes, failure, isComplete } = walk;
  return { status: failure ? 'failed' : isComplete ? 'completed' : 'cancelled', outcomes, failure };
}
