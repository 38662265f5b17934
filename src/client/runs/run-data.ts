import { UserError, unknownName } from '../../errors/user-error.ts';
import type { Transformer } from '../../ml/index.ts';
import { withProbabilityVector } from '../../models/predictions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import { loadNamedStage } from '../../models/trained-model.ts';
import { MODEL_IDS } from '../../nodes/model/ids.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { loadStoredCode, openSession } from '../../pipeline/session.ts';
import { openSource } from '../../pipeline/sources.ts';
import { loadCheckpoint, type With } from '../../store/checkpoints.ts';
import { RunRecords } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { openTable } from '../../store/tables.ts';
import type { Table } from '../../table/table.ts';

/** The tables and models of a run's newest execution, as far as it got. */
export class RunData {
  readonly plan: Plan;
  readonly #store: Store;
  readonly #execution: number;

  private constructor(store: Store, plan: Plan, execution: number) {
    this.#store = store;
    this.plan = plan;
    this.#execution = execution;
  }

  static async of(store: Store, runId: string): Promise<RunData> {
    const records = new RunRecords(store, runId);
    await records.request();
    const execution = await records.newestExecution();
    if (!execution?.plan) throw new UserError(`the run ${runId} was never planned, so it has no data.`);
    return new RunData(store, await store.objects.getRecord<Plan>(execution.plan), execution.number);
  }

  async checkpoint<Metadata>(nodeId: NodeId<Metadata>): Promise<With<Metadata> | undefined> {
    const { earlier, nodes, request } = this.plan;
    const record = await new RunRecords(this.#store, request.runId).findNode(this.#execution, nodeId);
    const hash = record?.checkpoint ?? earlier[nodeId] ?? nodes.find(({ id }) => id === nodeId)?.reused?.[0];
    return hash === undefined ? undefined : loadCheckpoint(this.#store, hash);
  }

  get names(): string[] {
    return [...Object.keys(this.plan.dataSets), ...Object.keys(this.plan.sources)];
  }

  async load(name: string): Promise<Table> {
    const { dataSets, sources, request } = this.plan;
    if (!this.names.includes(name)) throw unknownName('data set', name, this.names);
    if (Object.hasOwn(sources, name)) return openSource(await openSession(this.#store, this.plan), name);
    const { node, table } = dataSets[name]!;
    const checkpoint = await this.checkpoint<Partial<ModelMetadata> | undefined>(node);
    const stored = checkpoint?.tables?.[table];
    if (!stored) throw new UserError(`the run ${request.runId} has not made a table "${name}".`);
    const rows = await openTable(this.#store, stored);
    const columns = checkpoint.metadata?.columns;
    return columns ? withProbabilityVector(rows, columns) : rows;
  }

  async loadModel(name: string): Promise<Transformer> {
    const checkpoint = (await Promise.all(MODEL_IDS.map((id) => this.checkpoint(id)))).find(Boolean);
    if (!checkpoint) throw new UserError(`the run ${this.plan.request.runId} has no trained model.`);
    // The pipeline's code registers the user's own stages.
    await loadStoredCode(this.#store, this.plan.code);
    return loadNamedStage(this.#store, checkpoint, name, this.plan.code);
  }
}
