import { ActivityFailure, ChildWorkflowFailure, RetryState, TimeoutFailure, TimeoutType } from '@temporalio/common';
import type { WorkflowNode } from './contract.ts';

/** Says why a node's activity failed for good. */
export function failureMessage(error: unknown, node: WorkflowNode): string {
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
