import { UserError } from '../../errors/user-error.ts';
import { machineMemory } from '../../native/machine-limits.ts';
import { ComputePool } from '../../runtime/compute/compute-pool.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { outsideServer } from '../../runtime/temporal/server-address.ts';
import { coresOf, sharedQueue, withConnection } from '../../runtime/temporal/task-queue.ts';
import { createWorker, type WorkerSettings } from '../../runtime/worker/worker.ts';
import {
  type Health,
  logJson,
  type MonitorServer,
  serveMonitor,
  WorkerMonitor,
} from '../../runtime/worker/worker-monitor.ts';
import { counted } from '../../values/format.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { answer } from '../output/terminal.ts';

interface Flags extends ProjectFlags {
  readonly taskQueue?: string;
  readonly drainSeconds: number;
  readonly host: string;
  readonly port?: number;
}

const HEALTH_TIMEOUT_MS = 2000;

function connectionHealth({ client }: ServerConnection): Promise<Health> {
  const ask = () => client.workflowService.describeNamespace({ namespace: client.options.namespace });
  return client.withDeadline(Date.now() + HEALTH_TIMEOUT_MS, ask).then(
    () => 'serving',
    () => 'disconnected',
  );
}

async function serve(connection: ServerConnection, settings: WorkerSettings, flags: Flags): Promise<void> {
  const { server, taskQueue, cores } = settings;
  const { drainSeconds, host, port } = flags;
  const memory = machineMemory();
  const monitor = new WorkerMonitor({ cores, memory });
  const pool = new ComputePool(cores);
  pool.warmUp();
  let monitorServer: MonitorServer | undefined;
  let isDraining = false;
  try {
    const health = async (): Promise<Health> => (isDraining ? 'draining' : connectionHealth(connection));
    if (port !== undefined) monitorServer = await serveMonitor({ host, port }, monitor.registry, health);
    const running = await createWorker(settings, pool, { monitor, drainSeconds });
    const stopped = interruption().then(() => {
      isDraining = true;
      logJson('info', 'worker draining', { drainSeconds });
    });
    const facts = { ...server, taskQueue, cores, memory, url: monitorServer?.url };
    const text = `Serving the task queue "${taskQueue}" at ${server.address}, namespace ${server.namespace}, with ${counted(cores, 'core')}.`;
    answer(flags, facts, text);
    logJson('info', 'worker started', facts);
    await running.runUntil(stopped);
    logJson('info', 'worker stopped');
  } finally {
    monitorServer?.close();
    await pool.close();
  }
}

export async function worker(flags: Flags): Promise<void> {
  const server = outsideServer();
  if (!server)
    throw new UserError('a worker joins the server that TEMPORAL_ADDRESS names. Set it, or use cairnml dev.');
  const project = await openCurrentProject(flags);
  const { taskQueue = sharedQueue(project) } = flags;
  // The client explains a wrong address or namespace better than the worker does.
  await withConnection(project, server, (connection) =>
    serve(connection, { server, taskQueue, cores: coresOf(project) }, flags),
  );
}
