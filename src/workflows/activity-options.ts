import { ActivityCancellationType, type ActivityOptions } from '@temporalio/workflow';
import type { ActivitySettings } from './contract.ts';

/** With the longest of the default waits between attempts, this keeps the gap after a worker's death under 15 seconds. */
const HEARTBEAT_TIMEOUT = '6 seconds';

export function activityOptions({ retry, timeoutSeconds, taskQueue }: ActivitySettings): ActivityOptions {
  return {
    taskQueue,
    startToCloseTimeout: timeoutSeconds * 1000,
    heartbeatTimeout: HEARTBEAT_TIMEOUT,
    // A run ends only once its work has stopped.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: {
      maximumAttempts: retry.attempts,
      initialInterval: retry.initialSeconds * 1000,
      backoffCoefficient: retry.backoff,
      maximumInterval: Math.max(retry.maxSeconds, retry.initialSeconds) * 1000,
    },
  };
}

/** For the activities that begin and end a run, which come before or after its config. */
export const BOOKKEEPING: ActivitySettings = {
  retry: { attempts: 10, initialSeconds: 1, backoff: 1.5, maxSeconds: 10 },
  timeoutSeconds: 86_400,
};
