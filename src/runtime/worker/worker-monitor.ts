import { CancelledFailure } from '@temporalio/common';
import type { ActivityInterceptorsFactory, LogEntry } from '@temporalio/worker';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { logJson } from './json-log.ts';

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
