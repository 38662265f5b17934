import { DefaultLogger, makeTelemetryFilterString, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { globalHandlers } from '@temporalio/worker/lib/workflow/vm-shared';
import { createActivities } from '../../activities/activities.ts';
import { SHORTEST_HEARTBEAT_MS } from '../../workflows/contract.ts';
import type { ComputePool } from '../compute/compute-pool.ts';
import { builtFile } from '../processes.ts';
import { connectionOptions, type ServerAddress } from '../temporal/server-address.ts';
import type { WorkerMonitor } from './worker-monitor.ts';

export interface WorkerSettings {
  readonly server: ServerAddress;
  readonly taskQueue: string;
  readonly cores: number;
}

/** For a worker that serves many runs. */
interface Service {
  readonly monitor?: WorkerMonitor;
  /** How long running activities may go on after a shutdown, before they are left to another worker. */
  readonly drainSeconds?: number;
}

/** A Temporal worker for cairnml's workflows and activities. Call `run` on it. */
export async function createWorker(
  { server, taskQueue, cores }: WorkerSettings,
  pool: ComputePool,
  { monitor, drainSeconds = 0 }: Service = {},
): Promise<Worker> {
  Runtime.install({
    // A failed activity is the run's news, not the worker's.
    logger: new DefaultLogger('ERROR', monitor?.onSdkLog),
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
    },
    shutdownSignals: [],
  });
  const worker = await Worker.create({
    connection: await NativeConnection.connect(connectionOptions(server)),
    namespace: server.namespace,
    taskQueue,
    workflowBundle: { codePath: builtFile('workflow-bundle.js') },
    // Runs workflows on this thread. They hold no user code, and a thread of their own would load the SDK a second time.
    debugMode: true,
    activities: createActivities(pool),
    // No more than it can start, so that other workers get the rest.
    maxConcurrentActivityTaskExecutions: cores,
    // Each poll holds a slot, and only a free slot can take an activity that comes in the reply to a workflow task.
    maxConcurrentActivityTaskPolls: Math.ceil(cores / 4),
    maxHeartbeatThrottleInterval: SHORTEST_HEARTBEAT_MS,
    // How long a workflow waits for its dead worker before another may take it.
    stickyQueueScheduleToStartTimeout: '2 seconds',
    // A history that this version cannot replay would leave its workflow stuck for ever. A failed run can be resumed.
    workflowFailureErrorTypes: { '*': ['NondeterminismError'] },
    shutdownGraceTime: drainSeconds * 1000,
    shutdownForceTime: (drainSeconds + 5) * 1000,
    interceptors: { activity: monitor ? [monitor.interceptor] : [] },
  });
  // The SDK hooks into every promise of this thread, for the UI's tab "Call Stack", which would only show the walk.
  globalHandlers.uninstall();
  return worker;
}
