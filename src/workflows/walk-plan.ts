import { partId, partsOf } from '../pipeline/node/node-id.ts';
import type { NodeOutcome } from '../store/runs.ts';
import { createLimiter } from '../values/concurrency.ts';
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
  /** Whether the walk should start no more work, and leave the rest to another walk. */
  isSpent?(started: number): boolean;
}

/** So that one node with many parts leaves room for the others. */
const PARTS_AT_ONCE = 100;
/** Temporal refuses a workflow more than 2,000 pending activities. */
const ACTIVITIES_AT_ONCE = 1000;

/** How far a node has come. */
interface NodeState {
  /** By the part's index. */
  readonly done: boolean[];
  parts?: number;
}

function stateOf({ done = '', parts, reused }: WorkflowNode): NodeState {
  const state = { done: [...done].map((mark) => mark === '1'), parts: parts ?? reused?.[0]?.parts };
  for (const index of Object.keys(reused ?? {})) state.done[Number(index)] = true;
  return state;
}

/** The opposite of `stateOf`. */
export function doneMarks(done: readonly unknown[]): string {
  return Array.from(done, (isDone) => (isDone ? '1' : '0')).join('');
}

/** Runs each node once those that it waits for are done. The first failure stops the others. */
class Walk {
  readonly outcomes: NodeOutcome[] = [];
  failure: Ending['failure'];
  readonly #plan: WorkflowPlan;
  readonly #executor: Executor;
  readonly #states: ReadonlyMap<string, NodeState>;
  readonly #started = new Set<string>();
  readonly #finished = new Set<string>();
  readonly #inTurn = createLimiter(ACTIVITIES_AT_ONCE);
  #startedParts = 0;
  #running = 0;

  constructor(plan: WorkflowPlan, executor: Executor) {
    this.#plan = plan;
    this.#executor = executor;
    this.#states = new Map(plan.nodes.map((node) => [node.id, stateOf(node)]));
  }

  get isComplete(): boolean {
    return this.#finished.size === this.#plan.nodes.length;
  }

  /** The plan with all that is done by now. */
  get rest(): WorkflowPlan {
    const nodes = this.#plan.nodes.map((node) => {
      const { done, parts } = this.#states.get(node.id)!;
      return { ...node, reused: undefined, done: doneMarks(done), parts };
    });
    return { ...this.#plan, nodes };
  }

  get #mayStart(): boolean {
    return !this.#executor.isStopped() && !this.#executor.isSpent?.(this.#startedParts);
  }

  #partsLeft({ id, partsFrom }: WorkflowNode): (number | undefined)[] {
    const { done } = this.#states.get(id)!;
    return partsOf(partsFrom, (source) => this.#states.get(source)).filter((part) => !done[part ?? 0]);
  }

  async #runPart(node: WorkflowNode, part: number | undefined): Promise<void> {
    const outcome = { id: partId(node.id, part), stage: node.stage };
    const startedAt = Date.now();
    this.#startedParts++;
    try {
      const task = { run: this.#plan.run, nodeId: node.id, part, sharing: node.wantsAllCores ? 1 : this.#running };
      const { status, ms, checkpoint, parts } = await this.#executor.run(node, task);
      this.outcomes.push({ ...outcome, status, ms: node.study ? Date.now() - startedAt : ms, checkpoint });
      Object.assign(this.#states.get(node.id)!, { parts }).done[part ?? 0] = true;
    } catch (error) {
      const message = this.#executor.isStopped() ? undefined : this.#executor.explain(error, node);
      if (message === undefined) return;
      this.outcomes.push({ ...outcome, status: 'failed', ms: Date.now() - startedAt });
      this.failure = { node: outcome.id, message };
      this.#executor.stop();
    } finally {
      this.#running--;
    }
  }

  /** Runs parts one after another until none is waiting. */
  #runLane(node: WorkflowNode, waiting: (number | undefined)[]): Promise<void> {
    return this.#inTurn(async () => {
      while (waiting.length > 0 && this.#mayStart) await this.#runPart(node, waiting.shift());
    });
  }

  async #runNode(node: WorkflowNode): Promise<void> {
    const waiting = this.#partsLeft(node);
    const lanes = waiting.slice(0, this.#executor.isSerial ? 1 : PARTS_AT_ONCE);
    await Promise.all(lanes.map(() => this.#runLane(node, waiting)));
    if (this.#partsLeft(node).length > 0) return;
    this.#finished.add(node.id);
    await this.advance();
  }

  /** Starts all that is ready, and ends when that and all that follows from it has. */
  async advance(): Promise<void> {
    if (this.#executor.isStopped()) return;
    const ready: WorkflowNode[] = [];
    for (const node of this.#plan.nodes) {
      if (this.#executor.isSerial && ready.length > 0) break;
      if (this.#started.has(node.id) || !node.waitsFor.every((input) => this.#finished.has(input))) continue;
      this.#started.add(node.id);
      const left = this.#partsLeft(node).length;
      this.#running += left;
      if (left === 0) this.#finished.add(node.id);
      else ready.push(node);
    }
    await Promise.all(ready.map((node) => this.#runNode(node)));
  }
}

/** `rest` is what another walk must do, if the executor was spent first. */
export async function walkPlan(
  plan: WorkflowPlan,
  executor: Executor,
): Promise<{ ending: Ending; rest?: WorkflowPlan }> {
  const walk = new Walk(plan, executor);
  await walk.advance();
  const { outcomes, failure, isComplete } = walk;
  const ending: Ending = { status: failure ? 'failed' : isComplete ? 'completed' : 'cancelled', outcomes, failure };
  return { ending, rest: isComplete || executor.isStopped() ? undefined : walk.rest };
}
