import type { ScheduleDescription, ScheduleHandle, ScheduleOptions } from '@temporalio/client';
import { parseDuration, parseTime } from '../config/times.ts';
import { refuseUnknown } from '../errors/options.ts';
import { messageOf, UserError, unknownName } from '../errors/user-error.ts';
import type { Project } from '../pipeline/project.ts';
import type { ServerConnection } from '../runtime/temporal/connection.ts';
import { outsideServer } from '../runtime/temporal/server-address.ts';
import { withConnection } from '../runtime/temporal/task-queue.ts';
import {
  type PublishedPipeline,
  type PublishedRun,
  RUN_WORKFLOW,
  WORKFLOW_TASK_TIMEOUT,
} from '../workflows/contract.ts';
import { OVERLAP_POLICIES, type Overlap, overlapPolicy, type ScheduleTiming, scheduleSpec } from './schedule-spec.ts';

export interface CreateScheduleOptions extends ScheduleTiming {
  readonly id: string;
  readonly tags?: readonly string[];
  readonly params?: object;
  /** What happens when the last run is still going. `skip` by default. */
  readonly overlap?: Overlap;
  /** How late a firing may start after the server was down. `10m` by default. */
  readonly catchUp?: string;
  readonly paused?: boolean;
  /** Replaces a schedule of this id, which is how it gets new code and config. */
  readonly update?: boolean;
}

export interface ScheduleSummary {
  readonly id: string;
  /** The pipeline, its tags and when it fires. */
  readonly description: string;
  readonly version: string;
  readonly tags?: readonly string[];
  readonly overlap: string;
  readonly paused: boolean;
  readonly nextRun?: Date;
  /** The nominal time of the newest firing. */
  readonly lastRun?: Date;
}

/** What creating a schedule needs of a pipeline. */
interface Publisher {
  readonly name: string;
  make(options: Pick<CreateScheduleOptions, 'tags' | 'params'>): Promise<unknown>;
  publish(options: Pick<CreateScheduleOptions, 'params'>): Promise<PublishedPipeline>;
}

/** Where a project notes its schedules, since the server's own list lags behind. */
interface ScheduleRecord {
  readonly description: string;
}

const INVALID_ARGUMENT = 3;

function isDate(time: string | Date): boolean {
  return typeof time === 'string' && /^\d{4}-\d\d-\d\d$/.test(time);
}

function summarise(
  { scheduleId, action, policies, state, info }: ScheduleDescription,
  { description }: ScheduleRecord,
): ScheduleSummary {
  const { published, tags } = action.args![0] as PublishedRun;
  const overlap = Object.entries(OVERLAP_POLICIES).find(([, policy]) => policy === policies.overlap)?.[0] ?? 'skip';
  const nextRun = state.paused ? undefined : info.nextActionTimes[0];
  return {
    id: scheduleId,
    description,
    version: published.version,
    tags,
    overlap,
    paused: state.paused,
    nextRun,
    lastRun: info.recentActions.at(-1)?.scheduledAt,
  };
}

/** A project's Temporal Schedules. On the embedded server, they fire only while `cairnml dev` is up. */
export class Schedules {
  readonly #project: Project;
  readonly #pipeline: Publisher | undefined;

  /** @internal */
  constructor(project: Project, pipeline?: Publisher) {
    this.#project = project;
    this.#pipeline = pipeline;
  }

  get #records() {
    return this.#project.store.records<ScheduleRecord>('schedules');
  }

  #withConnection<T>(use: (connection: ServerConnection) => Promise<T>): Promise<T> {
    return withConnection(this.#project, outsideServer(), use);
  }

  async #change(id: string, change: (handle: ScheduleHandle) => Promise<void>): Promise<void> {
    const { ScheduleNotFoundError } = await import('@temporalio/client');
    const known = await this.#records.names();
    if (!known.includes(id)) throw unknownName('schedule', id, known);
    await this.#withConnection(({ client }) => change(client.schedule.getHandle(id))).catch((error: unknown) => {
      throw error instanceof ScheduleNotFoundError
        ? new UserError(`this Temporal server has no schedule "${id}". Create it again.`)
        : error;
    });
  }

  /** Checks the pipeline, publishes its code and config as they are now, and runs that version from now on. */
  async create(options: CreateScheduleOptions): Promise<ScheduleSummary> {
    refuseUnknown(options, [
      'id',
      'cron',
      'every',
      'timeZone',
      'tags',
      'params',
      'overlap',
      'catchUp',
      'paused',
      'update',
    ]);
    const { id, tags, params, overlap = 'skip', catchUp = '10m', paused, update } = options;
    if (!/^\w[\w.-]{0,99}$/.test(id ?? ''))
      throw new UserError('a schedule needs an id of up to 100 letters, digits, "_", "." and "-".');
    const pipeline = this.#pipeline!;
    const spec = scheduleSpec(options, this.#project.config.engine.timeZone);
    const policies = { overlap: overlapPolicy(overlap), catchupWindow: parseDuration(catchUp, 'catchUp') };
    await pipeline.make({ tags, params });
    const published = await pipeline.publish({ params });
    const when = options.cron === undefined ? `every ${options.every}` : `${options.cron} (${spec.timezone})`;
    const record = { description: `${pipeline.name}${tags ? ` [${tags.join(', ')}]` : ''}, ${when}` };

    const { ScheduleAlreadyRunning } = await import('@temporalio/client');
    const { labelsOf, withSearchAttributes } = await import('./runs/launch.ts');
    return this.#withConnection(async (connection) => {
      const handle = connection.client.schedule.getHandle(id);
      await withSearchAttributes(connection, labelsOf(pipeline.name, tags), async (labels) => {
        const workflow = {
          workflowType: RUN_WORKFLOW,
          workflowId: id,
          taskQueue: published.taskQueue,
          args: [{ published, tags }],
        };
        const action: ScheduleOptions['action'] = {
          type: 'startWorkflow',
          ...workflow,
          ...labels,
          workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT,
        };
        await connection.client.schedule
          .create({ scheduleId: id, spec, policies, action, state: { paused } })
          .catch((error: unknown) => {
            if (!(error instanceof ScheduleAlreadyRunning)) throw error;
            if (!update)
              throw new UserError(`the schedule "${id}" exists. To give it today's code and config, add --update.`);
            return handle.update(({ state }) => ({
              spec,
              policies,
              action,
              state: { ...state, paused: paused ?? state.paused },
            }));
          });
      }).catch((error: unknown) => {
        // The SDK turns the server's refusal of a timetable into a TypeError.
        const { code, details } = ((error as Error).cause ?? {}) as { code?: number; details?: string };
        if (!(error instanceof TypeError) && code !== INVALID_ARGUMENT) throw error;
        throw new UserError(`the server refuses "${when}": ${details ?? messageOf(error)}`);
      });
      await this.#records.set(id, record);
      return summarise(await handle.describe(), record);
    });
  }

  async list(): Promise<ScheduleSummary[]> {
    const ids = await this.#records.names();
    if (ids.length === 0) return [];
    const { ScheduleNotFoundError } = await import('@temporalio/client');
    return this.#withConnection(async ({ client }) => {
      const summaries = ids.map(async (id) => {
        try {
          return summarise(await client.schedule.getHandle(id).describe(), (await this.#records.get(id))!);
        } catch (error) {
          // It is on another server, or was deleted in the Temporal UI.
          if (error instanceof ScheduleNotFoundError) return [];
          throw error;
        }
      });
      return (await Promise.all(summaries)).flat();
    });
  }

  pause(id: string): Promise<void> {
    return this.#change(id, (handle) => handle.pause());
  }

  unpause(id: string): Promise<void> {
    return this.#change(id, (handle) => handle.unpause());
  }

  /** Fires once now, after any run of the schedule that is going. */
  trigger(id: string): Promise<void> {
    return this.#change(id, (handle) => handle.trigger('BUFFER_ALL'));
  }

  /**
   * Fires for every nominal time from `from` to `to`, both included, one run after another. Text without an offset is
   * in the schedule's time zone, and a `to` that is only a date counts to that day's end.
   */
  backfill(id: string, { from, to }: { readonly from: string | Date; readonly to: string | Date }): Promise<void> {
    return this.#change(id, async (handle) => {
      const timeZone = (await handle.describe()).spec.timezone || this.#project.config.engine.timeZone;
      const start = parseTime(from, timeZone, 'from');
      const end = parseTime(isDate(to) ? `${to}T23:59:59` : to, timeZone, 'to');
      if (start > end) throw new UserError('the backfill ends before it starts. Swap from and to.');
      // Under the schedule's own policy, which may be to skip, most of these runs would be dropped.
      await handle.backfill({ start, end, overlap: 'BUFFER_ALL' });
    });
  }

  async delete(id: string): Promise<void> {
    const { ScheduleNotFoundError } = await import('@temporalio/client');
    await this.#change(id, (handle) =>
      handle.delete().catch((error: unknown) => {
        if (!(error instanceof ScheduleNotFoundError)) throw error;
      }),
    );
    await this.#records.remove(id);
  }
}
