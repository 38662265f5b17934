import { UserError } from '../../errors/user-error.ts';
import { isHeld } from '../../runtime/presence.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { outsideServer } from '../../runtime/temporal/server-address.ts';
import { isPrivateQueue, serveQueue } from '../../runtime/temporal/task-queue.ts';
import { SHARED_TASK_QUEUE } from '../../workflows/contract.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { answer, note } from '../output/terminal.ts';

/** The workflow of a killed `run` would otherwise show as running for ever. */
async function closeOrphans({ client }: ServerConnection, projectDir: string): Promise<void> {
  for await (const { workflowId, taskQueue } of client.workflow.list({ query: "ExecutionStatus = 'Running'" })) {
    if (!isPrivateQueue(taskQueue) || (await isHeld(projectDir, taskQueue))) continue;
    await client.workflow.getHandle(workflowId).terminate('interrupted: continue it with cairnml resume');
  }
}

export async function dev(flags: ProjectFlags & { readonly port?: number; readonly uiPort?: number }): Promise<void> {
  if (outsideServer())
    throw new UserError('TEMPORAL_ADDRESS is set, so runs go to that server. Unset it, or use cairnml worker.');
  const project = await openCurrentProject(flags);
  const { port, uiPort } = flags;
  const queue = await serveQueue(project, SHARED_TASK_QUEUE, { port, uiPort });
  queue.warmUp();
  const stopped = interruption();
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
    await queue.close();
  }
}
