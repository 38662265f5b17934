import { once } from 'node:events';
import { ComputePool } from '../compute/compute-pool.ts';
import { spareResources } from '../processes.ts';
import { WORK_IS_COMING } from './supervised-worker.ts';
import type { WorkerSettings } from './worker.ts';

// The main module of a worker that another cairnml process started. It loads while the server is still starting, and
// gets its settings in its first message.

spareResources();
const pool = new ComputePool(Number(process.argv[2]));
const settings = once(process, 'message');
process.on('message', (message) => message === WORK_IS_COMING && pool.warmUp());

// Nothing is lost by stopping at once: all that is finished is in the store.
const stop = (): Promise<void> => pool.close().then(() => void process.kill(process.pid, 'SIGKILL'));
process.on('disconnect', stop);
process.on('SIGTERM', stop);
// On Windows, Ctrl-C reaches every process of the console, and this worker must stay to cancel the run.
process.on('SIGINT', () => {});
if (!process.connected) await stop();

const { createWorker } = await import('./worker.ts');
const worker = await createWorker((await settings)[0] as WorkerSettings, pool);
process.send!('ready');
await worker.run();
