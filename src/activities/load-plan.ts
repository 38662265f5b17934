import { UserError } from '../errors/user-error.ts';
import { partId, partsOf } from '../pipeline/node/node-id.ts';
import type { Plan } from '../pipeline/plan.ts';
import { reusedParts } from '../pipeline/plan.ts';
import type { SavedCheckpoint } from '../store/checkpoints.ts';
import { loadCheckpoint } from '../store/checkpoints.ts';
import { type Execution, type ExecutionRef, RunRecords } from '../store/runs.ts';
import { openStore, type Store } from '../store/store.ts';
import { mapInBatches } from '../values/concurrency.ts';

export interface LoadedPlan {
  readonly store: Store;
  readonly records: RunRecords;
  readonly execution: Execution;
  readonly plan: Plan;
  readonly planHash: string;
}

export async function loadPlan(run: ExecutionRef): Promise<LoadedPlan> {
  const store = await openStore(run.store);
  const records = new RunRecords(store, run.runId);
  const execution = await records.executions.get(String(run.execution));
  const planHash = execution?.plan;
  if (!planHash) {
    throw new UserError(
      `this worker finds no run ${run.runId} in ${run.store}. Workers need a store on S3, or its folder at the same path.`,
    );
  }
  return { store, records, execution, planHash, plan: await store.objects.getRecord<Plan>(planHash) };
}

/** The checkpoints of a finished node, one for each part. Nothing for a node that has not finished. */
export async function checkpointsOf(loaded: LoadedPlan, id: string): Promise<SavedCheckpoint[] | undefined> {
  const { store, records, execution, plan } = loaded;
  const node = plan.nodes.find((each) => each.id === id)!;
  const [source] = (typeof node.partsFrom === 'string' && (await checkpointsOf(loaded, node.partsFrom))) || [];
  const reused = reusedParts(node);
  const hashes = await mapInBatches(
    partsOf(node.partsFrom, () => source),
    async (part) => reused[part ?? 0] ?? (await records.findNode(execution.number, partId(id, part)))?.checkpoint,
  );
  return hashes.includes(undefined) ? undefined : mapInBatches(hashes, (hash) => loadCheckpoint(store, hash!));
}
