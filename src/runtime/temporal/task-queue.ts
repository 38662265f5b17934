import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { UserError } from '../../errors/user-error.ts';
import { machineCores } from '../../native/machine-limits.ts';
import type { Project } from '../../pipeline/project.ts';
import { SHARED_TASK_QUEUE } from '../../workflows/contract.ts';
import type { Ports } from '../embedded/dev-server.ts';
import { holdEmbeddedServer, serverFolder } from '../embedded/server-lease.ts';
import { claim, isHeld } from '../presence.ts';
import { SupervisedWorker } from '../worker/supervised-worker.ts';
import type { ServerConnection } from './connection.ts';
import { outsideServer, type ServerAddress } from './server-address.ts';

/** A server, and a task queue on it that someone serves. */
export interface TaskQueue extends ServerConnection {
  readonly taskQueue: string;
  /** Whether the queue's worker belongs to this process, and so ends with it. */
  readonly hasOwnWorker: boolean;
  /** Rejects if that worker cannot be kept up. */
  readonly failure: Promise<never>;
  /** Tells that worker that there will be work to compute. */
  warmUp(): void;
}

export interface StartOptions {
  /** Starts a worker for this run even on an outside server. */
  readonly worker?: boolean;
}

const PRIVATE_QUEUE_PREFIX = 'cairnml-run-';

/** Whether a queue was made for one run, and is served only by the process that started it. */
export function isPrivateQueue(taskQueue: string): boolean {
  return taskQueue.startsWith(PRIVATE_QUEUE_PREFIX);
}

export function sharedQueue({ config }: Project): string {
  return outsideServer() ? (config.engine.taskQueue ?? SHARED_TASK_QUEUE) : SHARED_TASK_QUEUE;
}

export function coresOf({ config }: Project): number {
  return config.engine.threads ?? machineCores();
}

/** Whether `cairnml dev` is up in this project. */
export function isDevUp({ dir }: Project): Promise<boolean> {
  return isHeld(dir, SHARED_TASK_QUEUE);
}

export async function needsOwnWorker(project: Project, { worker = false }: StartOptions): Promise<boolean> {
  return outsideServer() ? worker : !(await isDevUp(project));
}

/** Connects to `server`, or without one to the project's embedded server, which is started if need be. */
export async function openConnection(
  { dir }: Project,
  server: ServerAddress | undefined,
  ports?: Partial<Ports>,
): Promise<ServerConnection> {
  if (server) return (await import('./connection.ts')).connectToOutside(server);
  // The client's modules load while the server starts. That holds this thread, so the server gets a head start.
  const [embedded, { connectToEmbedded }] = await Promise.all([
    holdEmbeddedServer(dir, ports),
    setImmediate().then(() => import('./connection.ts')),
  ]);
  return connectToEmbedded(embedded);
}

export async function withConnection<T>(
  project: Project,
  server: ServerAddress | undefined,
  use: (connection: ServerConnection) => Promise<T>,
): Promise<T> {
  const connection = await openConnection(project, server);
  try {
    return await use(connection);
  } finally {
    await connection.close();
  }
}

/** Starts a worker for a queue, and the embedded server beside it unless there is an outside one. */
export async function serveQueue(project: Project, taskQueue: string, ports?: Partial<Ports>): Promise<TaskQueue> {
  const role = await claim(project.dir, taskQueue);
  if (!role) throw new UserError('cairnml dev is already up in this project.');
  const server = outsideServer();
  const connecting = openConnection(project, server, ports);
  const cores = coresOf(project);
  const settings = connecting.then(({ address }) => ({
    server: server ?? { address, namespace: 'default' },
    taskQueue,
    cores,
  }));
  const worker = new SupervisedWorker(cores, settings);
  const stopWorker = (): Promise<void> => worker.stop().then(role.release);
  const connection = await connecting.catch(async (error: unknown) => {
    await stopWorker();
    throw error;
  });
  const housekeeping = server ? undefined : (await import('./connection.ts')).keepHistories(connection);
  const close = async (): Promise<void> => {
    await housekeeping;
    await Promise.all([stopWorker(), connection.close()]);
  };
  return {
    ...connection,
    taskQueue,
    hasOwnWorker: true,
    failure: worker.failure,
    warmUp: () => worker.warmUp(),
    close,
  };
}

export function servedByOthers(connection: ServerConnection, taskQueue: string): TaskQueue {
  return { ...connection, taskQueue, hasOwnWorker: false, failure: new Promise(() => {}), warmUp() {} };
}

/** A queue of its own, so that this worker never brings an interrupted run back to life. */
function servePrivately(project: Project): Promise<TaskQueue> {
  return serveQueue(project, PRIVATE_QUEUE_PREFIX + randomBytes(6).toString('hex'));
}

async function joinSharedQueue(project: Project): Promise<TaskQueue> {
  return servedByOthers(await openConnection(project, outsideServer()), sharedQueue(project));
}

/** The task queue for one run: a private one with its own worker, or the shared one if others serve it. */
export async function openTaskQueue(project: Project, options: StartOptions): Promise<TaskQueue> {
  return (await needsOwnWorker(project, options)) ? servePrivately(project) : joinSharedQueue(project);
}

function keyOf(project: Project): string {
  return JSON.stringify([project.dir, coresOf(project)]);
}

/** For a process that starts many runs, or starts its worker early. Runs that need a worker of their own share one. */
export class KeptQueue {
  #kept: { readonly opening: Promise<TaskQueue>; readonly key: string } | undefined;

  #serve(project: Project): Promise<TaskQueue> {
    const opening = servePrivately(project);
    this.#kept = { opening, key: keyOf(project) };
    // Its runs then show as interrupted, and the next one gets a new queue.
    const drop = (): Promise<void> | undefined => (this.#kept?.opening === opening ? this.close() : undefined);
    opening
      .then(({ failure, lost }) => Promise.race([failure, lost]))
      .then(drop, drop)
      .catch(() => {});
    return opening;
  }

  /** Starts the server and the worker that `open` will want, if the project has used them before. */
  async openEarly(project: Project): Promise<void> {
    if (!existsSync(serverFolder(project.dir)) || !(await needsOwnWorker(project, {}))) return;
    this.#serve(project);
    // Until their processes exist, because the caller may go on to hold this thread.
    await setImmediate();
  }

  /** Call it one at a time. Closing the queue that it gives leaves the worker up. */
  async open(project: Project, options: StartOptions = {}): Promise<TaskQueue> {
    if (this.#kept && this.#kept.key !== keyOf(project)) await this.close();
    if (!this.#kept && !(await needsOwnWorker(project, options))) return joinSharedQueue(project);
    return { ...(await (this.#kept?.opening ?? this.#serve(project))), close: async () => {} };
  }

  async close(): Promise<void> {
    const opening = this.#kept?.opening;
    this.#kept = undefined;
    await (await opening?.catch(() => undefined))?.close();
  }
}
