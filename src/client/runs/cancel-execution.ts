import { setTimeout as sleep } from 'node:timers/promises';
import { heartbeatSecondsOf } from '../../activities/execution/begin-execution.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { withConnection } from '../../runtime/temporal/task-queue.ts';
import { type Execution, RunRecords, type StoredResult } from '../../store/runs.ts';
import { ownWorkflow } from './find-workflow.ts';
import { abandon } from './launch.ts';

/** After this and one heartbeat, a cancelled workflow is taken to have no worker, and is ended by force. */
const PATIENCE_MS = 5000;
/** For a run that is already writing its outputs. */
const FINISHING_MS = 120_000;

async function resultWithin(
  records: RunRecords,
  { number }: Execution,
  ms: number,
  meanwhile?: (deadline: number) => Promise<void>,
): Promise<StoredResult | undefined> {
  for (const deadline = Date.now() + ms; Date.now() < deadline; await sleep(50)) {
    const result = await records.result(number);
    if (result) return result;
    await meanwhile?.(deadline);
  }
  return undefined;
}

/** Gives the execution's result, which is its own if it ended first. */
export function cancelExecution(
  project: Project,
  runId: string,
  execution: Execution,
  isServed: boolean,
): Promise<StoredResult> {
  const { store, config } = project;
  const records = new RunRecords(store, runId);
  return withConnection(project, execution.server, async (connection) => {
    const { client } = connection;
    const cancel = async () =>
      (await ownWorkflow(connection, store, execution)) && client.workflow.getHandle(execution.workflowId).cancel();
    let isAsked = false;
    const patience = isServed ? PATIENCE_MS + 1000 * heartbeatSecondsOf(config.engine, !execution.server) : 0;
    const result = await resultWithin(records, execution, patience, async (deadline) => {
      // Until it is heard, because the workflow may be just about to start.
      if (!isAsked) isAsked = Boolean(await client.withDeadline(deadline, cancel).catch(() => false));
    });
    if (result) return result;
    if (!(await records.claimEnd(execution.number, 'cancel')) && isServed) {
      const finished = await resultWithin(records, execution, FINISHING_MS);
      if (finished) return finished;
      throw new UserError(
        `the run ${runId} is already recording its end, and can no longer be cancelled. Wait for it.`,
      );
    }
    // Before the workflow ends, so that nobody takes that for a failure.
    const cancelled = await records.endWithoutWorkflow(execution.number, 'cancelled', null);
    await abandon(connection, store, execution, 'cancelled');
    return cancelled;
  });
}
