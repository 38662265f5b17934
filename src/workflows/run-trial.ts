import {
  ActivityFailure,
  ApplicationFailure,
  isCancellation,
  proxyActivities,
  setCurrentDetails,
} from '@temporalio/workflow';
import { activityOptions } from './activity-options.ts';
import type { ActivitySettings, StudyActivities, TrialResult, TrialTask } from './contract.ts';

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
