import { setTimeout as sleep } from 'node:timers/promises';
import type { Project } from '../../pipeline/project.ts';
import { withConnection } from '../../runtime/temporal/task-queue.ts';
import { type Execution, RunRecords, type StoredResult } from '../../store/runs.ts';
import { abandon } from './launch.ts';

/** After this, a cancelled workflow is taken to have no worker, and is ended by force. */
const PATIENCE_MS = 5000;

/** Gives the execution's result, which is its own if it ended first. */
export function cancelExecution(
  project: Project,
  runId: string,
  execution: Execution,
  isServed: boolean,
): Promise<StoredResult> {
  const records = new RunRecords(project.store, runId);
  return withConnection(project, execution.server, async (connection) => {
    const deadline = Date.now() + PATIENCE_MS;
    const cancel = () => connection.client.workflow.getHandle(execution.workflowId).cancel();
    let isAsked = false;
    for (; isServed && Date.now() < deadline; await sleep(50)) {
      const result = await records.result(execution.number);
      if (result) return result;
      // Until it is heard, because the workflow may be just about to start.
      if (!isAsked) isAsked = Boolean(await connection.client.withDeadline(deadline, cancel).catch(() => false));
    }
    await abandon(connection, execution, 'cancelled');
    return records.endWithoutWorkflow(execution.number, 'cancelled', null);
  });
}
