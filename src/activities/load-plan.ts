import { UserError } from '../errors/user-error.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Execution, type ExecutionRef, RunRecords } from '../store/runs.ts';
import { openStore, type Store } from '../store/store.ts';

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
