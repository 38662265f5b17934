import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CancelledFailure } from '@temporalio/common';
import type { ActivityInterceptorsFactory, LogEntry } from '@temporalio/worker';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { messageOf, UserError } from '../../errors/user-error.ts';

/** Errors have no enumerable fields, and JSON has no big integers. */
function plain(_key: string, value: unknown): unknown {
  if (value instanceof Error) return value.message;
  return typeof value === 'bigint' ? String(value) : value;
}

/** Writes one line of JSON to stderr. */
export function logJson(level: string, message: string, fields: object = {}): void {
  process.stderr.write(`${JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }, plain)}\n`);
}

const BUCKETS = [0.1, 0.5, 2, 10, 60, 300, 1800, 7200];

/** Logs and counts what a long-lived worker does. */
export class WorkerMonitor {
  readonly registry = new Registry();
  readonly #running: Gauge;
  readonly #ended: Counter<'activity' | 'outcome'>;
  readonly #seconds: Histogram<'activity'>;
  readonly #waits: Histogram;

  constructor(limits: { readonly cores: number; readonly memory: number }) {
    const metric = (name: string, help: string) => ({ name: `cairnml_${name}`, help, registers: [this.registry] });
    new Gauge(metric('slots', 'Activities that the worker can run at once.')).set(limits.cores);
    new Gauge(metric('memory_limit_bytes', 'Memory of the container or machine.')).set(limits.memory);
    this.#running = new Gauge(metric('activities_running', 'Activities under way.'));
    this.#ended = new Counter({
      ...metric('activities_total', 'Attempts that have ended.'),
      labelNames: ['activity', 'outcome'],
    });
    this.#seconds = new Histogram({
      ...metric('activity_seconds', 'How long an attempt took.'),
      labelNames: ['activity'],
      buckets: BUCKETS,
    });
    this.#waits = new Histogram({
      ...metric('queue_seconds', 'How long an attempt waited for a worker.'),
      buckets: BUCKETS,
    });
  }

  readonly onSdkLog = ({ level, message, meta }: LogEntry): void =>
    logJson(level.toLowerCase(), message, { error: meta?.error });

  readonly interceptor: ActivityInterceptorsFactory = ({ info }) => ({
    inbound: {
      execute: async (input, next) => {
        const { activityType: activity, activityId, attempt, workflowExecution } = info;
        const fields = { activity, activityId, attempt, workflowId: workflowExecution?.workflowId };
        const startedAt = Date.now();
        const end = (outcome: string, error?: unknown): void => {
          const ms = Date.now() - startedAt;
          this.#running.dec();
          this.#ended.inc({ activity, outcome });
          this.#seconds.observe({ activity }, ms / 1000);
          logJson(outcome === 'failed' ? 'warn' : 'info', `activity ${outcome}`, { ...fields, ms, error });
        };
        this.#running.inc();
        this.#waits.observe(Math.max(0, startedAt - info.currentAttemptScheduledTimestampMs) / 1000);
        logJson('info', 'activity started', fields);
        try {
          const result = await next(input);
          end('completed');
          return result;
        } catch (error) {
          end(error instanceof CancelledFailure ? 'cancelled' : 'failed', error);
          throw error;
        }
      },
    },
  });
}

export type Health = 'serving' | 'draining' | 'disconnected';

export interface MonitorServer {
  readonly url: string;
  close(): void;
}

/** Answers `/health` and `/metrics`. Neither tells anything of a run. */
export async function serveMonitor(
  { host, port }: { readonly host: string; readonly port: number },
  registry: Registry,
  health: () => Promise<Health>,
): Promise<MonitorServer> {
  async function answer(path: string | undefined): Promise<[code: number, type: string, body: string]> {
    if (path === '/metrics') return [200, registry.contentType, await registry.metrics()];
    if (path !== '/health') return [404, 'text/plain', 'There are /health and /metrics.\n'];
    const status = await health();
    return [status === 'serving' ? 200 : 503, 'application/json', JSON.stringify({ status })];
  }
  const server = createServer(async (request, response) => {
    const [code, type, body] = await answer(request.url?.split('?')[0]);
    response.writeHead(code, { 'content-type': type }).end(body);
  });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new UserError(`cannot listen on ${host}:${port} (${messageOf(error)}). Choose another --port or --host.`);
  });
  const { address, family, port: bound } = server.address() as AddressInfo;
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${bound}`,
    close: () => server.close().closeAllConnections(),
  };
}
