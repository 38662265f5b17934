import { mergeOverrides } from '../../config/overrides.ts';
import { redactor } from '../../config/secrets.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { loadStoredCode } from '../../pipeline/session.ts';
import { makePlan } from '../../planner/make-plan.ts';
import type { PlanTask, WorkflowPlan } from '../../workflows/contract.ts';
import { JobError } from '../compute.ts';
import { recordPlan, refuseOversize, workflowPlan } from '../execution/begin-execution.ts';
import { recordFiring } from '../execution/firing.ts';
import { explainFault, isRetryable } from '../faults.ts';

/** Plans a run of a published pipeline on the data as it is now. */
export async function planJob(task: PlanTask): Promise<WorkflowPlan> {
  const { store, publication, request, execution } = await recordFiring(task);
  // An earlier attempt may have died just before it could answer.
  if (execution.plan) return workflowPlan(store, execution);
  if (!publication)
    throw new UserError(`the store holds no published version ${task.published.version}. Publish it again.`);
  if (Number.isNaN(Date.parse(task.runDate))) throw new UserError(`runDate is "${task.runDate}". Give it in ISO 8601.`);
  const config = { ...publication.config, params: mergeOverrides(publication.config.params, task.params) };
  try {
    const code = await loadStoredCode(store, publication.code);
    const plan = await makePlan({ dir: publication.projectDir, config, store }, code, request);
    refuseOversize(plan);
    return await workflowPlan(store, await recordPlan(store, plan, execution));
  } catch (error) {
    throw new JobError(redactor(config)(messageOf(explainFault(error))), isRetryable(error));
  }
}
