import { defineSearchAttributeKey } from '@temporalio/common';
import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  proxyActivities,
  workflowInfo,
} from '@temporalio/workflow';
import { activityOptions, BOOKKEEPING } from './activity-options.ts';
import type { PublishedRun, RunActivities, RunInput, WorkflowPlan, WorkflowResult } from './contract.ts';
import { walkPlan } from './walk-plan.ts';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

function bookkeeping(summary: string): RunActivities {
  return proxyActivities<RunActivities>({ ...activityOptions(BOOKKEEPING), summary });
}

function planNow(input: PublishedRun): Promise<WorkflowPlan> {
  const { workflowId, runId, startTime, typedSearchAttributes } = workflowInfo();
  const runDate = input.runDate ?? (typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime).toISOString();
  return bookkeeping("plan with today's data").planRun({ ...input, runDate, workflowId, workflowRunId: runId });
}

/** The one workflow of every pipeline. It walks a plan, and holds no user code and no data. */
export async function runPipeline(input: RunInput): Promise<WorkflowResult> {
  const plan = 'published' in input ? await planNow(input) : input;
  const ending = await walkPlan(plan);
  const result = await CancellationScope.nonCancellable(() =>
    bookkeeping('write the outputs').finishRun(plan.run, ending),
  );
  if (result.status === 'cancelled') throw new CancelledFailure('cancelled');
  if (result.error)
    throw ApplicationFailure.nonRetryable(`${result.error.message}\n${result.error.resume}`, 'RunFailed', result);
  return result;
}
