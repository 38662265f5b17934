import type { ScheduleHandle } from '@temporalio/client';
import { parseDuration } from '../config/times.ts';
import { refuseUnknown } from '../errors/options.ts';
import { messageOf, UserError, unknownName } from '../errors/user-error.ts';
import type { Project } from '../pipeline/project.ts';
import { outsideServer } from '../runtime/temporal/server-address.ts';
import { withConnection } from '../runtime/temporal/task-queue.ts';
import type { PublishedPipeline } from '../workflows/contract.ts';
import {
  backfillRange,
  checkTiming,
  DEFAULT_CATCH_UP_MS,
  type Overlap,
  overlapName,
  overlapPolicy,
  type ScheduleTiming,
} from './schedule-spec.ts';
import type { ScheduleOutcome } from './schedules/last-firing.ts';
import { describeSchedule, noteOf, runOf, scheduleRecords, withPaused } from './schedules/schedule-record.ts';
import type { ScheduleServer, ScheduleState } from './schedules/schedule-server.ts';

export interface CreateScheduleOptions extends ScheduleTiming {
  readonly id: string;
  readonly tags?: readonly string[];
  readonly params?: object;
  /** What happens when the last run is still going. `skip` by default. */
  readonly overlap?: Overlap;
  /** How late a firing may start after the server was down. `10m` by default. */
  readonly catchUp?: string;
  /** The address that hears of failure, drift and promotion, in place of engine.yml's. It may be `${env:NAME}`. */
  readonly webhook?: string;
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
  readonly lastOutcome?: ScheduleOutcome;
  /** Why it does not fire as it was defined, and what to do. */
  readonly problem?: string;
}

/** What creating a schedule needs of a pipeline. */
interface Publisher {
  readonly name: string;
  make(options: Pick<CreateScheduleOptions, 'tags' | 'params' | 'webhook'>): Promise<unknown>;
  publish(options: Pick<CreateScheduleOptions, 'params' | 'webhook'>): Promise<PublishedPipeline>;
}

const INVALID_ARGUMENT = 3;

async function summarise(server: ScheduleServer, state: ScheduleState): Promise<ScheduleSummary> {
  const { id, description, problem } = state;
  const held = state.held!;
  const { published, tags } = runOf(held)!;
  const { paused } = held.state;
  const { lastFiring } = await import('./schedules/last-firing.ts');
  return {
    id,
    description,
    version: published.version,
    tags,
    overlap: overlapName(held.policies.overlap),
    paused,
    nextRun: paused ? undefined : held.info.nextActionTimes[0],
    ...(await lastFiring(server.project, server.connection.client, id, held)),
    problem,
  };
}

export function problemText({ id, problem }: Pick<ScheduleState, 'id' | 'problem'>): string {
  return `the schedule "${id}": ${problem}`;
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
    return scheduleRecords(this.#project.store);
  }

  #withServer<T>(use: (server: ScheduleServer) => Promise<T>): Promise<T> {
    return withConnection(this.#project, outsideServer(), async (connection) =>
      (await import('./schedules/schedule-server.ts')).ScheduleServer.use(this.#project, connection, use),
    );
  }

  async #requireKnown(id: string): Promise<void> {
    const known = await this.#records.names();
    if (!known.includes(id)) throw unknownName('schedule', id, known);
  }

  async #change(id: string, change: (handle: ScheduleHandle, state: ScheduleState) => Promise<void>): Promise<void> {
    await this.#requireKnown(id);
    await this.#withServer(async (server) => {
      let state = await server.sync(id);
      if (!state.held && state.record?.isRemoved && server.isHomeOf(state.record))
        state = await server.put(id, withPaused(state.record, true), undefined);
      if (!state.held) throw new UserError(problemText(state));
      await change(server.connection.client.schedule.getHandle(state.held.scheduleId), state);
      // Stores a pause. It also waits for the change, since of those that reach a schedule at once only the last counts.
      await server.sync(id);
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
      'webhook',
      'paused',
      'update',
    ]);
    const { id, tags, params, overlap = 'skip', catchUp, webhook, paused, update } = options;
    if (!/^\w[\w.-]{0,99}$/.test(id ?? ''))
      throw new UserError('a schedule needs an id of up to 100 letters, digits, "_", "." and "-".');
    const pipeline = this.#pipeline!;
    const timing = checkTiming(options, this.#project.config.engine.timeZone);
    overlapPolicy(overlap);
    const catchUpMs = catchUp === undefined ? DEFAULT_CATCH_UP_MS : parseDuration(catchUp, 'catchUp');
    await pipeline.make({ tags, params, webhook });
    const { version, taskQueue, ...place } = await pipeline.publish({ params, webhook });
    if (place.store !== this.#project.store.storage.location)
      throw new UserError("a schedule lives in its pipeline's store. Give engine.store to loadPipeline instead.");
    const definition = { pipeline: pipeline.name, tags, timing, version, taskQueue, overlap, catchUpMs };

    return this.#withServer(async (server) => {
      const { held, record: old } = await server.find(id);
      const stands = old && !old.isRemoved && server.isHomeOf(old);
      if ((held || stands) && !update)
        throw new UserError(`the schedule "${id}" exists. To give it today's code and config, add --update.`);
      const record = {
        description: describeSchedule(definition),
        ...definition,
        paused: paused ?? held?.state.paused ?? Boolean(stands && old.paused),
        since: new Date().toISOString(),
        server: outsideServer(),
      };
      const state = await server.put(id, record, held).catch((error: unknown) => {
        // The SDK turns the server's refusal of a timetable into a TypeError.
        const { code, details } = ((error as Error).cause ?? {}) as { code?: number; details?: string };
        if (!(error instanceof TypeError) && code !== INVALID_ARGUMENT) throw error;
        throw new UserError(`the server refuses "${timing.cron ?? timing.every}": ${details ?? messageOf(error)}`);
      });
      return summarise(server, state);
    });
  }

  /**
   * The schedules that the server has, and the problems of all in the store.
   * @internal
   */
  async survey(): Promise<{ schedules: ScheduleSummary[]; problems: string[] }> {
    if ((await this.#records.names()).length === 0) return { schedules: [], problems: [] };
    return this.#withServer(async (server) => {
      const states = await server.syncAll();
      return {
        schedules: await Promise.all(states.filter(({ held }) => held).map((state) => summarise(server, state))),
        problems: states.filter(({ problem }) => problem).map(problemText),
      };
    });
  }

  /** The project's schedules on this server. */
  async list(): Promise<ScheduleSummary[]> {
    return (await this.survey()).schedules;
  }

  pause(id: string): Promise<void> {
    return this.#change(id, (handle, { description }) => handle.pause(noteOf(description)));
  }

  unpause(id: string): Promise<void> {
    return this.#change(id, (handle, { description }) => handle.unpause(noteOf(description)));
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
    return this.#change(id, async (handle, { record }) => {
      const range = backfillRange(from, to, record?.timing.timeZone ?? this.#project.config.engine.timeZone);
      // Under the schedule's own policy, which may be to skip, most of these runs would be dropped.
      await handle.backfill({ ...range, overlap: 'BUFFER_ALL' });
    });
  }

  async delete(id: string): Promise<void> {
    await this.#requireKnown(id);
    await this.#withServer(async (server) => {
      const { held, record } = await server.find(id);
      const isElsewhere = record && !server.isHomeOf(record);
      // Without its record, it would go on firing on its own server with no command to stop it.
      if (isElsewhere && !held) throw new UserError(problemText(await server.sync(id)));
      if (held) await server.connection.client.schedule.getHandle(held.scheduleId).delete();
      if (!isElsewhere) await this.#records.remove(id);
    });
  }
}
