import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  continueAsNew,
  executeChild,
  isCancellation,
  proxyActivities,
  setCurrentDetails,
  workflowInfo,
} from '@temporalio/workflow';
import { countOutcome, type Tally, type TrialOutcome } from '../tuning/study-tally.ts';
import { activityOptions } from './activity-options.ts';
import type { ActivitySettings, StudyActivities, StudyInput, TrialResult, TrialTask } from './contract.ts';
import { walkStudy } from './walk-study.ts';

/** One trial. Its params and score are its result. */
export async function runTrial(task: TrialTask, settings: ActivitySettings): Promise<TrialResult> {
  const { trial } = proxyActivities<StudyActivities>({ ...activityOptions(settings), summary: `trial ${task.number}` });
  const result = await trial(task).catch((error: unknown) => {
    const cause = error instanceof ActivityFailure ? error.cause : undefined;
    const endsStudy = cause instanceof ApplicationFailure && cause.type === 'Fault';
    if (isCancellation(error) || !cause || endsStudy) throw error;
    // Params that crash or stall every attempt fail their own trial, not the study.
    return trial({ ...task, crash: cause.message });
  });
  setCurrentDetails(`${result.state} ${result.value ?? ''}\n\n    ${JSON.stringify(result.params ?? {})}`);
  return result;
}

/** Well under Temporal's advice of 1,000 children for one workflow run. */
const TRIALS_PER_RUN = 200;

function startTrial({ task, settings }: StudyInput, number: number, sharing: number): Promise<TrialOutcome> {
  return executeChild(runTrial, {
    workflowId: `${workflowInfo().workflowId}.trial-${number}`,
    staticSummary: `trial ${number}`,
    workflowTaskTimeout: workflowInfo().taskTimeoutMs,
    args: [{ ...task, sharing, number }, settings],
  }).then(({ state, value }) => ({ number, state, value }));
}

/** Runs a study's trials as child workflows. */
export async function runStudy(input: StudyInput): Promise<Tally> {
  const { task, settings, limits, startedAt = Date.now() } = input;
  const { openStudy } = proxyActivities<StudyActivities>({
    ...activityOptions(settings),
    summary: 'take over earlier trials',
  });
  const start = input.position ?? (await openStudy(task));
  const scope = new CancellationScope();
  const position = await scope.run(() =>
    walkStudy(
      start,
      { limits, startedAt },
      {
        mostTrials: TRIALS_PER_RUN,
        run: (number, parallelism) => startTrial(input, number, parallelism),
        stop: () => scope.cancel(),
      },
    ),
  );
  if (position.next - start.next < TRIALS_PER_RUN)
    return position.window.reduce((sum, outcome) => countOutcome(sum, outcome, limits), position.tally);
  // Only now, because continuing as new would terminate running children.
  return continueAsNew<typeof runStudy>({ ...input, startedAt, position });
}

export function executeStudy(input: StudyInput): Promise<Tally> {
  const { workflowId, taskTimeoutMs } = workflowInfo();
  const staticSummary = `study of up to ${input.limits.nTrials} trials`;
  return executeChild(runStudy, {
    workflowId: `${workflowId}.study`,
    staticSummary,
    workflowTaskTimeout: taskTimeoutMs,
    args: [input],
  });
}
