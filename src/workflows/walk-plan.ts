import { CancellationScope, isCancellation, proxyActivities } from '@temporalio/workflow';
import type { NodeOutcome } from '../store/runs.ts';
import { partId } from '../values/part-id.ts';
import { partsOf } from '../values/parts.ts';
import { activityOptions } from './activity-options.ts';
import type { Ending, NodeResult, StageActivities, WorkflowNode, WorkflowPlan } from './contract.ts';
import { failureMessage } from './failure-message.ts';
import { executeStudy } from './run-study.ts';

/** Temporal refuses a workflow more than 2,000 pending activities, and several nodes may run at once. */
const PARTS_AT_ONCE = 100;

/** Runs each node once those that it waits for are done. The first failure stops the others. */
class Walk {
  readonly outcomes: NodeOutcome[] = [];
  failure: Ending['failure'];
  readonly #plan: WorkflowPlan;
  readonly #scope: CancellationScope;
  readonly #results = new Map<string, NodeResult[]>();
  readonly #started = new Set<string>();
  #running = 0;

  constructor(plan: WorkflowPlan, scope: CancellationScope) {
    this.#plan = plan;
    this.#scope = scope;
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
    const summary = part === undefined ? node.summary : `${node.summary} ${part}`;
    const activities = proxyActivities<StageActivities>({ ...activityOptions(node.settings), activityId: id, summary });
    const inputs = Object.fromEntries(
      node.waitsFor.map((input) => [input, this.#results.get(input)!.map(({ checkpoint }) => checkpoint)]),
    );
    const startedAt = Date.now();
    try {
      const sharing = node.wantsAllCores ? 1 : this.#running;
      const task = { run: this.#plan.run, nodeId: node.id, part, inputs, sharing };
      if (node.study) await executeStudy({ task, settings: node.settings, limits: node.study });
      const result = await activities[node.stage](task);
      this.#record(node, part, node.study ? { ...result, ms: Date.now() - startedAt } : result);
      return result;
    } catch (error) {
      if (isCancellation(error) || this.#scope.consideredCancelled) return undefined;
      this.outcomes.push({ id, stage: node.stage, status: 'failed', ms: Date.now() - startedAt });
      this.failure = { node: id, message: failureMessage(error, node) };
      this.#scope.cancel();
      return undefined;
    } finally {
      this.#running--;
    }
  }

  /** Runs the parts that the planner did not find, a limited number at a time. */
  async #runNode(node: WorkflowNode, results: (NodeResult | undefined)[]): Promise<void> {
    const waiting = this.#partsOf(node).filter((part) => !results[part ?? 0]);
    const lanes = waiting.slice(0, PARTS_AT_ONCE).map(async () => {
      while (waiting.length > 0 && !this.#scope.consideredCancelled) {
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
    if (this.#scope.consideredCancelled) return;
    const ready: [WorkflowNode, (NodeResult | undefined)[]][] = [];
    for (const node of this.#plan.nodes) {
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

export async function walkPlan(plan: WorkflowPlan): Promise<Ending> {
  const scope = new CancellationScope();
  const walk = new Walk(plan, scope);
  await scope.run(() => walk.advance());
  const { outcomes, failure, isComplete } = walk;
  return { status: failure ? 'failed' : isComplete ? 'completed' : 'cancelled', outcomes, failure };
}
