import { coresOf, sharedQueue, withLink } from '../../client/engine.ts';
import { UserError } from '../../errors/user-error.ts';
import { ComputePool } from '../../runtime/compute-pool.ts';
import { outsideServer } from '../../runtime/server-address.ts';
import { createWorker } from '../../runtime/worker.ts';
import { count } from '../format.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject } from '../open.ts';
import type { ProjectFlags } from '../options.ts';
import { answer } from '../terminal.ts';

export async function worker(flags: ProjectFlags & { readonly taskQueue?: string }): Promise<void> {
  const server = outsideServer();
  if (!server)
    throw new UserError('a worker joins the server that TEMPORAL_ADDRESS names. Set it, or use cairnml dev.');
  const project = await openCurrentProject(flags);
  // The client explains a wrong address or namespace better than the worker does.
  await withLink(project, server, async () => {});
  const { taskQueue = sharedQueue(project) } = flags;
  const cores = coresOf(project);
  const pool = new ComputePool(cores);
  try {
    const running = await createWorker({ server, taskQueue, cores }, pool);
    const stopped = interruption();
    const text = `Serving the task queue "${taskQueue}" at ${server.address}, namespace ${server.namespace}, with ${count(cores, 'core')}.`;
    answer(flags, { ...server, taskQueue, cores }, text);
    await running.runUntil(stopped);
  } finally {
    await pool.close();
  }
}
