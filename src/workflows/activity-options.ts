import { ActivityFailure, ChildWorkflowFailure, RetryState, TimeoutFailure, TimeoutType } from '@temporalio/common';
import { ActivityCancellationType, type ActivityOptions } from '@temporalio/workflow';
import type { ActivitySettings, WorkflowNode } from './contract.ts';
import { heartbeatTiming, SHORTEST_HEARTBEAT_MS } from './contract.ts';

export function activityOptions(settings: ActivitySettings): ActivityOptions {
  const { retry, timeoutSeconds, taskQueue, heartbeatSeconds = SHORTEST_HEARTBEAT_MS / 1000 } = settings;
  return {
    taskQueue,
    startToCloseTimeout: timeoutSeconds * 1000,
    heartbeatTimeout: heartbeatTiming.timeoutFor(heartbeatSeconds * 1000),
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

/** Says why a node's activity failed for good. */
export function failureMessage(error: unknown, node: Pick<WorkflowNode, 'summary' | 'settings'>): string {
  if (error instanceof ChildWorkflowFailure) return failureMessage(error.cause, node);
  const { summary, settings } = node;
  const cause = error instanceof ActivityFailure ? error.cause : error;
  let message = cause instanceof Error ? cause.message : String(cause);
  if (cause instanceof TimeoutFailure) {
    message =
      cause.timeoutType === TimeoutType.HEARTBEAT
        ? `${summary}: its worker stopped answering.`
        : `${summary}: it took more than ${settings.timeoutSeconds} s. Raise timeoutSeconds in engine.yml.`;
  }
  const { attempts } = settings.retry;
  const gaveUp =
    error instanceof ActivityFailure && error.retryState === RetryState.MAXIMUM_ATTEMPTS_REACHED && attempts > 1;
  return gaveUp
    ? `${message}\nIt failed ${attempts} times, the limit that retry.attempts sets in engine.yml.`
    : message;
}
