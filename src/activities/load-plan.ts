import { UserError } from '../errors/user-error.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type ExecutionRef, RunRecords } from '../store/runs.ts';
import { openStore, type Store } from '../store/store.ts';

export interface LoadedPlan {
  readonly store: Store;
  readonly records: RunRecords;
  readonly plan: Plan;
  readonly planHash: string;
}

export async function loadPlan(run: ExecutionRef): Promise<LoadedPlan> {
  const store = await openStore(run.store);
  const records = new RunRecords(store, run.runId);
  const planHash = (await records.executions.get(String(run.execution)))?.plan;
  if (!planHash) {
    throw new UserError(
      `this worker finds no run ${run.runId} in ${run.store}. Workers must see the store at the same path.`,
    );
  }
  return { store, records, planHash, plan: await store.objects.getRecord<Plan>(planHash) };
}
