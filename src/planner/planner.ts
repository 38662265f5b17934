import { SchemaNeedsRows } from '../ml/core/stage-error.ts';
import { explainRerun } from '../pipeline/cache/explain.ts';
import { findReusable, findTraced, keyOf, keyPartsOf } from '../pipeline/cache/keys.ts';
import type { Node, Work } from '../pipeline/node/node.ts';
import { partsOf } from '../pipeline/node/node-id.ts';
import { waitsFor } from '../pipeline/node/order-nodes.ts';
import { finished, NeedsRows, type Read, Scope, type Upstream } from '../pipeline/node/scope.ts';
import type { PlannedNode } from '../pipeline/plan.ts';
import { type Problem, problemsOf } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { loadCheckpoint, type SavedCheckpoint } from '../store/checkpoints.ts';
import { refuseUnstorable } from '../table/types/stored-type.ts';
import { mapInBatches } from '../values/concurrency.ts';
import { digest } from '../values/digest.ts';

export interface NodePlans {
  readonly nodes: readonly PlannedNode[];
  readonly twins: Readonly<Record<string, string>>;
  readonly problems: readonly Problem[];
  /** What the user's functions were seen to look at. */
  readonly reads: readonly Read[];
  /** For the nodes where that is known to be all. */
  readonly readsByNode: ReadonlyMap<string, readonly Read[] | undefined>;
}

/** What checking a node, or one part of it, found. */
interface Finding {
  readonly scope: Scope;
  readonly work?: Work;
  readonly checkpoint?: SavedCheckpoint;
}

function checkpointsByPart(findings: readonly Finding[]): Record<number, string> {
  return Object.fromEntries(
    findings.flatMap(({ scope, checkpoint }) => (checkpoint ? [[scope.part, checkpoint.hash]] : [])),
  );
}

export async function earlierResults({ store, settings }: Session): Promise<Map<string, Upstream>> {
  const upstream = new Map<string, Upstream>();
  for (const [id, hash] of Object.entries(settings.earlier))
    upstream.set(id, finished([await loadCheckpoint(store, hash)]));
  return upstream;
}

/** Checks nodes on tables without rows, finds those that the store has, and merges those that would do the same. */
class Planner {
  readonly nodes = new Map<string, PlannedNode>();
  readonly twins: Record<string, string> = {};
  readonly problems: Problem[] = [];
  readonly reads: Read[] = [];
  readonly readsByNode = new Map<string, readonly Read[] | undefined>();
  readonly #session: Session;
  readonly #upstream: Map<string, Upstream>;
  /** The first node that was seen to have each key. */
  readonly #owners = new Map<string, string>();
  /** By step key, the first split that was seen not to read `dataType`, and the first of which that is not known. */
  readonly #ignoresSplit = new Map<string, string>();
  readonly #mayIgnoreSplit = new Map<string, string>();
  readonly #partless = new Set<string>();

  constructor(session: Session, upstream: Map<string, Upstream>) {
    this.#session = session;
    this.#upstream = upstream;
  }

  #scope(node: Node, part?: number): Scope {
    return new Scope({ session: this.#session, node, part, upstream: this.#upstream, isPlanning: true });
  }

  #pendingInput(node: Node): string | undefined {
    const id = [node.paramsFrom ?? [], node.needs].flat().find((input) => !this.#upstream.get(input)?.checkpoints);
    return id && (this.twins[id] ?? id);
  }

  async #check(node: Node, part: number | undefined): Promise<Finding> {
    const scope = this.#scope(node, part);
    const hasInputs = this.#pendingInput(node) === undefined;
    try {
      const traced = hasInputs ? await findTraced(scope) : undefined;
      if (traced) return { scope, checkpoint: traced };
      const work = await node.prepare(scope);
      if (scope.isDeferred) return { scope };
      for (const schema of Object.values(work.schemas ?? {})) refuseUnstorable(schema);
      const checkpoint = hasInputs ? await findReusable(scope, keyPartsOf(scope, work)) : undefined;
      return { scope, work, checkpoint };
    } catch (error) {
      const needsRows = scope.isDeferred || error instanceof NeedsRows || error instanceof SchemaNeedsRows;
      if (!needsRows) this.problems.push(...problemsOf(node.step, error));
      return { scope };
    } finally {
      this.reads.push(...scope.reads);
    }
  }

  async #checkParts(node: Node): Promise<Finding[]> {
    // Until the node that reports the parts has run, one part stands for them all, unless it is sure to have none.
    const guess = (id: string): number => (!node.paramsFrom && this.#partless.has(id) ? 0 : 1);
    const parts = partsOf(node.partsFrom, (id) => this.#upstream.get(id)?.checkpoints?.[0] ?? { parts: guess(id) });
    const problems = this.problems.length;
    const check = async (part: number | undefined): Promise<Finding[]> =>
      this.problems.length === problems ? [await this.#check(node, part)] : [];
    // The first goes alone, because every other part would show the same mistake. The rest mostly wait for the store.
    const first = await mapInBatches(parts.slice(0, 1), check);
    const most = Math.max(this.problems.length, problems + 1);
    const rest = await mapInBatches(parts.slice(1), check);
    this.problems.splice(most);
    return [...first, ...rest].flat();
  }

  /** Equal for two splits of one step that have the same inputs. */
  #stepKey(node: Node): string {
    return keyOf(keyPartsOf(this.#scope(node), undefined));
  }

  #merge(node: Node, ownerId: string): void {
    const owner = this.nodes.get(ownerId)!;
    const summary = node.dataType ? owner.summary.replace(/\)$/, `, ${node.dataType})`) : owner.summary;
    this.twins[node.id] = ownerId;
    this.#upstream.set(node.id, this.#upstream.get(ownerId)!);
    this.nodes.set(ownerId, { ...owner, summary, exports: [...owner.exports, ...(node.exports ?? [])] });
  }

  async #reason(node: Node, { scope, work }: Finding): Promise<string> {
    const pending = this.#pendingInput(node);
    const titleOf = (id: string): string => this.nodes.get(this.twins[id] ?? id)?.summary ?? id;
    return pending ? `it follows ${titleOf(pending)}` : explainRerun(scope, keyPartsOf(scope, work), titleOf);
  }

  /**
   * Plans one node, in four steps:
   * 1. If another split of its step has the same inputs and never read `dataType`, it shares that one's result.
   * 2. Else each of its parts is checked, and looked up in the store.
   * 3. If an earlier node has the same key, it shares that one's result.
   * 4. Else it joins the plan, and later nodes are checked against what it will make.
   */
  async add(node: Node): Promise<void> {
    const stepKey = this.#stepKey(node);
    const sameForAllSplits = node.dataType && this.#ignoresSplit.get(stepKey);
    if (sameForAllSplits) {
      this.readsByNode.set(node.id, this.readsByNode.get(sameForAllSplits));
      return this.#merge(node, sameForAllSplits);
    }

    const findings = await this.#checkParts(node);
    const isSeenWhole = findings.every(({ scope, work, checkpoint }) => checkpoint || (work && !scope.isOpaque));
    this.readsByNode.set(node.id, isSeenWhole ? findings.flatMap(({ scope }) => scope.reads) : undefined);

    // Two splits that do the same with today's params may not with the best trial's.
    const awaitsTuning = node.paramsFrom && !this.#upstream.get(node.paramsFrom)?.checkpoints;
    const work = awaitsTuning ? undefined : findings[0]?.work;
    const keys = findings.map((each) =>
      work && each.work ? keyOf(keyPartsOf(each.scope, each.work)) : (each.checkpoint?.hash ?? node.id),
    );
    const key = keys.length > 1 ? digest(keys) : (keys[0] ?? node.id);
    const owner = this.#owners.get(key);
    if (owner) return this.#merge(node, owner);
    this.#owners.set(key, node.id);

    if (work?.hasNoParts) this.#partless.add(node.id);
    await this.#record(node, key, findings, [...waitsFor(node), ...this.#noteSplit(node, stepKey, findings, work)]);
  }

  /** Notes whether a step's other splits may share this one's result. Gives the split that it must wait for, if any. */
  #noteSplit(node: Node, stepKey: string, findings: readonly Finding[], work: Work | undefined): string[] {
    if (!node.dataType) return [];
    if (work && !findings[0]!.scope.reads.some(([kind]) => kind === 'dataType'))
      this.#ignoresSplit.set(stepKey, node.id);
    if (work || findings.every(({ checkpoint }) => checkpoint)) return [];
    // Only running it shows whether it ignores dataType. If it does, the next split finds its checkpoint.
    const first = this.#mayIgnoreSplit.get(stepKey);
    if (!first) this.#mayIgnoreSplit.set(stepKey, node.id);
    return first ? [first] : [];
  }

  async #record(node: Node, key: string, findings: readonly Finding[], waits: readonly string[]): Promise<void> {
    const missing = findings.find(({ checkpoint }) => !checkpoint);
    const checkpoints = missing ? undefined : findings.map(({ checkpoint }) => checkpoint!);
    const known = checkpoints
      ? finished(checkpoints)
      : { identity: key, schemas: missing?.work?.schemas, metadata: missing?.work?.metadata };
    this.#upstream.set(node.id, known);
    const { id, stage, step, dataType, partsFrom, wantsAllCores, exports = [], handover } = node;
    const summary = node.summary ?? (dataType && stage !== 'post' ? `${step.title} (${dataType})` : step.title);
    this.nodes.set(id, {
      id,
      stage,
      summary,
      name: step.name,
      dataType,
      partsFrom,
      wantsAllCores,
      exports,
      handover,
      waitsFor: [...new Set(waits.map((input) => this.twins[input] ?? input))].filter((input) => this.nodes.has(input)),
      reused: checkpoints?.map(({ hash }) => hash),
      reusedParts: missing && partsFrom !== undefined ? checkpointsByPart(findings) : undefined,
      reason: missing ? await this.#reason(node, missing) : 'nothing that it depends on has changed',
      schemas: known.schemas,
    });
  }
}

/** `nodes` must each come after those that they wait for. */
export async function planNodes(session: Session, nodes: readonly Node[]): Promise<NodePlans> {
  const planner = new Planner(session, await earlierResults(session));
  for (const node of nodes) await planner.add(node);
  const { twins, problems, reads, readsByNode } = planner;
  return { nodes: [...planner.nodes.values()], twins, problems, reads, readsByNode };
}
