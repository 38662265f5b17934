import { CancellationScope, continueAsNew, executeChild, proxyActivities, workflowInfo } from '@temporalio/workflow';
import { countOutcome, type Tally, type TrialOutcome } from '../tuning/study-tally.ts';
import { activityOptions } from './activity-options.ts';
import type { StudyActivities, StudyInput } from './contract.ts';
import { runTrial } from './run-trial.ts';
import { walkStudy } from './walk-study.ts';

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
        run: (number, width) => startTrial(input, number, width),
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
