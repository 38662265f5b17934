import { CancellationScope, continueAsNew, executeChild, proxyActivities, workflowInfo } from '@temporalio/workflow';
import { countOutcome, isInTime, mayStart, type Tally, type TrialOutcome } from '../tuning/study-tally.ts';
import { activityOptions } from './activity-options.ts';
import type { StudyActivities, StudyInput } from './contract.ts';
import { runTrial } from './run-trial.ts';

/** Well under Temporal's advice of 1,000 children for one workflow run. */
const TRIALS_PER_RUN = 200;

function startTrial({ task, settings }: StudyInput, number: number, sharing: number): Promise<TrialOutcome> {
  const child = executeChild(runTrial, {
    workflowId: `${workflowInfo().workflowId}.trial-${number}`,
    staticSummary: `trial ${number}`,
    workflowTaskTimeout: workflowInfo().taskTimeoutMs,
    args: [{ ...task, sharing, number }, settings],
  }).then(({ state, value }) => ({ number, state, value }));
  // It is awaited only in its turn, and a failure before then must not count as unhandled.
  child.catch(() => {});
  return child;
}

/**
 * Runs trials as child workflows in a sliding window. Trial n starts once trial n - parallelism has ended, whatever the
 * timing of the others, which is what makes a parallel study repeat exactly.
 */
export async function runStudy(input: StudyInput): Promise<Tally> {
  const { task, settings, limits, startedAt = Date.now() } = input;
  const { openStudy } = proxyActivities<StudyActivities>({
    ...activityOptions(settings),
    summary: 'take over earlier trials',
  });
  const position = input.position ?? (await openStudy(task));
  const { width = limits.parallelism } = position;
  let { next, tally } = position;
  const window = position.window.map((outcome) => Promise.resolve(outcome));

  const scope = new CancellationScope();
  try {
    await scope.run(async () => {
      while (next - position.next < TRIALS_PER_RUN) {
        if (window.length === width) tally = countOutcome(tally, await window.shift()!, limits);
        if (!mayStart(next, tally, limits) || !isInTime(next, Date.now() - startedAt, limits)) break;
        window.push(startTrial(input, next++, width));
      }
      await Promise.all(window);
    });
  } catch (error) {
    scope.cancel();
    await Promise.allSettled(window);
    throw error;
  }

  const outcomes = await Promise.all(window);
  if (next - position.next < TRIALS_PER_RUN)
    return outcomes.reduce((sum, outcome) => countOutcome(sum, outcome, limits), tally);
  // Only now, because continuing as new would terminate running children.
  return continueAsNew<typeof runStudy>({ ...input, startedAt, position: { next, tally, window: outcomes, width } });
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
