import { setTimeout as sleep } from 'node:timers/promises';
import { reconcileEmbedded } from '../../client/schedules/reconcile-embedded.ts';
import { ScheduleServer } from '../../client/schedules/schedule-server.ts';
import { problemText } from '../../client/schedules.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import type { Ports } from '../../runtime/embedded/dev-server.ts';
import { isHeld } from '../../runtime/presence.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { outsideServer } from '../../runtime/temporal/server-address.ts';
import { isPrivateQueue, openConnection, serveQueue, type TaskQueue } from '../../runtime/temporal/task-queue.ts';
import { SHARED_TASK_QUEUE } from '../../workflows/contract.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { answer, note } from '../output/terminal.ts';

const SYNC_MS = 5000;

/** The workflow of a killed `run` would otherwise show as running for ever. */
async function closeOrphans({ client }: ServerConnection, projectDir: string): Promise<void> {
  for await (const { workflowId, taskQueue } of client.workflow.list({ query: "ExecutionStatus = 'Running'" })) {
    if (!isPrivateQueue(taskQueue) || (await isHeld(projectDir, taskQueue))) continue;
    await client.workflow.getHandle(workflowId).terminate('interrupted: continue it with cairnml resume');
  }
}

/**
 * Starts the worker only once the server has the store's schedules, and holds nothing that would send the worker to the
 * folder that this project was copied from.
 */
function serveReconciled(project: Project, ports: Partial<Ports>): Promise<TaskQueue> {
  const serve = async (connection: ServerConnection): Promise<TaskQueue> => {
    const states = await ScheduleServer.use(project, connection, reconcileEmbedded);
    for (const state of states) if (state.problem) note(`warning: ${problemText(state)}`);
    return serveQueue(project, SHARED_TASK_QUEUE, ports);
  };
  return openConnection(project, undefined, ports).then((connection) => serve(connection).finally(connection.close));
}

/** Stores a pause or a deletion that was made in the Temporal UI, every few seconds and once more after `signal`. */
async function followSchedules(project: Project, queue: TaskQueue, signal: AbortSignal): Promise<void> {
  const sync = () => ScheduleServer.use(project, queue, (server) => server.syncAll());
  while (!signal.aborted) {
    await sleep(SYNC_MS, undefined, { signal }).catch(() => {});
    // The server may be restarting, and the next round makes up for this one.
    await queue.client.withDeadline(Date.now() + SYNC_MS, sync).catch(() => {});
  }
}

export async function dev(flags: ProjectFlags & { readonly port?: number; readonly uiPort?: number }): Promise<void> {
  if (outsideServer())
    throw new UserError('TEMPORAL_ADDRESS is set, so runs go to that server. Unset it, or use cairnml worker.');
  const project = await openCurrentProject(flags);
  const { port, uiPort } = flags;
  const queue = await serveReconciled(project, { port, uiPort });
  queue.warmUp();
  const stopped = interruption();
  const ending = new AbortController();
  const following = followSchedules(project, queue, ending.signal);
  try {
    // Housekeeping, which is no reason not to start.
    await closeOrphans(queue, project.dir).catch(() => {});
    const { address, uiUrl, taskQueue } = queue;
    const text = `Temporal UI:     ${uiUrl}\nTemporal server: ${address}\nRuns in this project join it, and its schedules fire, until you press Ctrl-C.`;
    if ((port && !address.endsWith(`:${port}`)) || (uiPort && !uiUrl!.endsWith(`:${uiPort}`)))
      note('A port that you asked for is taken, or a run has started the server on others already.');
    answer(flags, { address, uiUrl, taskQueue }, text);
    const lost = queue.lost.then(() =>
      Promise.reject(new Error('the embedded server was lost. Start cairnml dev again.')),
    );
    await Promise.race([stopped, queue.failure, lost]);
  } finally {
    ending.abort();
    await following;
    await queue.close();
  }
}
