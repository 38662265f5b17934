import { defineSearchAttributeKey } from '@temporalio/common';
import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  continueAsNew,
  isCancellation,
  patched,
  proxyActivities,
  workflowInfo,
} from '@temporalio/workflow';
import { partId } from '../pipeline/node/node-id.ts';
import { activityOptions, BOOKKEEPING, failureMessage } from './activity-options.ts';
import type {
  Ending,
  NodeResult,
  NodeTask,
  PublishedRun,
  RunActivities,
  RunInput,
  StageActivities,
  WorkflowNode,
  WorkflowPlan,
  WorkflowResult,
} from './contract.ts';
import { executeStudy } from './run-study.ts';
import { walkPlan } from './walk-plan.ts';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');
const SCHEDULE_ID = defineSearchAttributeKey('TemporalScheduledById', 'KEYWORD');
/** Keeps a history far from Temporal's 51,200 events, and the outcomes far from its 2 MiB for a payload. */
const ACTIVITIES_PER_HISTORY = 2000;

function bookkeeping(summary: string): RunActivities {
  return proxyActivities<RunActivities>({ ...activityOptions(BOOKKEEPING), summary });
}

/** Plans a published run. If that fails or is cancelled, the run still gets its record. */
async function planNow(input: PublishedRun): Promise<WorkflowPlan> {
  const { workflowId, runId, startTime, typedSearchAttributes } = workflowInfo();
  const runDate = input.runDate ?? (typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime).toISOString();
  const schedule = input.schedule ?? typedSearchAttributes.get(SCHEDULE_ID);
  const task = { ...input, runDate, schedule, workflowId, workflowRunId: runId };
  try {
    return await bookkeeping("plan with today's data").planRun(task);
  } catch (error) {
    const message = failureMessage(error, { summary: 'planning', settings: BOOKKEEPING });
    const ending: Ending = isCancellation(error)
      ? { status: 'cancelled', outcomes: [] }
      : { status: 'failed', outcomes: [], failure: { message } };
    if (patched('finish-unplanned'))
      await CancellationScope.nonCancellable(() => bookkeeping('record the end').finishUnplanned(task, ending));
    throw error;
  }
}

async function runNode(node: WorkflowNode, task: NodeTask): Promise<NodeResult> {
  const summary = task.part === undefined ? node.summary : `${node.summary} ${task.part}`;
  const options = { ...activityOptions(node.settings), activityId: partId(node.id, task.part), summary };
  if (node.study) await executeStudy({ task, settings: node.settings, limits: node.study });
  return await proxyActivities<StageActivities>(options)[node.stage](task);
}

function walkAsActivities(plan: WorkflowPlan): ReturnType<typeof walkPlan> {
  const scope = new CancellationScope();
  return scope.run(() =>
    walkPlan(plan, {
      run: runNode,
      explain: (error, node) => (isCancellation(error) ? undefined : failureMessage(error, node)),
      stop: () => scope.cancel(),
      isStopped: () => scope.consideredCancelled,
      isSpent: (started) => started >= ACTIVITIES_PER_HISTORY,
    }),
  );
}

/** The one workflow of every pipeline. It walks a plan, and holds no user code and no data. */
export async function runPipeline(input: RunInput): Promise<WorkflowResult> {
  const plan = 'published' in input ? await planNow(input) : input;
  const { ending, rest } = await walkAsActivities(plan);
  if (rest) return continueAsNew<typeof runPipeline>(rest);
  const result = await CancellationScope.nonCancellable(() =>
    bookkeeping('write the outputs').finishRun(plan.run, ending),
  );
  if (result.status === 'cancelled') throw new CancelledFailure('cancelled');
  if (result.error)
    throw ApplicationFailure.nonRetryable(`${result.error.message}\n${result.error.resume}`, 'RunFailed', result);
  return result;
}
