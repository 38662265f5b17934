import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Client,
  ScheduleAlreadyRunning,
  type ScheduleDescription,
  ScheduleNotFoundError,
  type ScheduleOptions,
} from '@temporalio/client';
import { rootMessage, UserError } from '../../errors/user-error.ts';
import { type Project, whereabouts } from '../../pipeline/project.ts';
import { claim } from '../../runtime/presence.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import type { ServerAddress } from '../../runtime/temporal/server-address.ts';
import { sharedQueue } from '../../runtime/temporal/task-queue.ts';
import { isWithin } from '../../store/project-folder.ts';
import { findPublication } from '../../store/publications.ts';
import { isS3Url } from '../../store/storage/storage.ts';
import { digest } from '../../values/digest.ts';
import { type PublishedRun, RUN_WORKFLOW, WORKFLOW_TASK_TIMEOUT } from '../../workflows/contract.ts';
import { labelsOf, withSearchAttributes } from '../runs/launch.ts';
import { overlapPolicy, scheduleSpec } from '../schedule-spec.ts';
import { firingsOf } from './last-firing.ts';
import { isSamePlace } from './moved-project.ts';
import { completeRecord, noteOf, runOf, type ScheduleRecord, scheduleRecords, withPaused } from './schedule-record.ts';

/** A schedule as the store and the server have it. */
export interface ScheduleState {
  readonly id: string;
  readonly description: string;
  /** Absent if the store knows too little. */
  readonly record?: ScheduleRecord;
  /** Absent if the server has none. */
  readonly held?: ScheduleDescription;
  /** Why it does not fire as it was defined, and what to do. */
  readonly problem?: string;
}

/** The memo of a schedule's action. */
interface Mark {
  /** A hash of what cairnml gave the server. */
  readonly cairnmlStamp?: string;
  readonly cairnmlHost?: string;
}

export function markOf({ action }: ScheduleDescription): Mark {
  return action.memo ?? {};
}

export function describeIfHeld(client: Client, id: string): Promise<ScheduleDescription | undefined> {
  return client.schedule
    .getHandle(id)
    .describe()
    .catch((error: unknown) => (error instanceof ScheduleNotFoundError ? undefined : Promise.reject(error)));
}

function nameOf(server: ServerAddress | undefined): string {
  return server ? `the server at ${server.address}, namespace ${server.namespace}` : 'the embedded server';
}

/** Keeps a server's schedules in line with a store's. The store has the definitions, and the server the newest pause. */
export class ScheduleServer {
  readonly project: Project;
  readonly connection: ServerConnection;
  readonly #namespaceId: string;

  private constructor(project: Project, connection: ServerConnection, namespaceId: string) {
    this.project = project;
    this.connection = connection;
    this.#namespaceId = namespaceId;
  }

  /** One process of a project at a time, so that `dev` never undoes what a command is changing. */
  static async use<T>(
    project: Project,
    connection: ServerConnection,
    work: (server: ScheduleServer) => Promise<T>,
  ): Promise<T> {
    const { workflowService, options } = connection.client;
    const { namespaceInfo } = await workflowService.describeNamespace({ namespace: options.namespace });
    for (; ; await sleep(50)) {
      const turn = await claim(project.dir, 'schedules');
      if (turn) return work(new ScheduleServer(project, connection, namespaceInfo!.id!)).finally(turn.release);
    }
  }

  get #records() {
    return scheduleRecords(this.project.store);
  }

  /** The ids that a schedule may have on the server: its own, unless another store's schedule has that. */
  #serverIds(id: string): string[] {
    return [id, `${id}-${digest([this.project.store.storage.location, sharedQueue(this.project)]).slice(0, 8)}`];
  }

  #wasPlacedHere(record: ScheduleRecord | undefined): boolean {
    return record?.placed?.namespaceId === this.#namespaceId;
  }

  isHomeOf(record: ScheduleRecord): boolean {
    return this.#wasPlacedHere(record) || nameOf(record.server) === nameOf(this.connection.server);
  }

  /** Whether this project gave the server a schedule from another folder of this machine, and has left that folder. */
  #hasMovedSince(id: string, record: ScheduleRecord | undefined, held: ScheduleDescription): boolean {
    const { cairnmlStamp, cairnmlHost } = markOf(held);
    const { store, project } = runOf(held)!.published;
    const isGone = project ? !existsSync(project) : !isS3Url(store) && !existsSync(join(store, `schedules/${id}.json`));
    return isGone && cairnmlHost === hostname() && cairnmlStamp === record?.placed?.stamp;
  }

  async #isOwn(id: string, record: ScheduleRecord | undefined, held: ScheduleDescription): Promise<boolean> {
    const run = runOf(held);
    if (!run || (run.schedule ?? held.scheduleId) !== id) return false;
    const { store, version, taskQueue } = run.published;
    const isPublishedHere = (await findPublication(this.project.store, version)) !== undefined;
    // Projects on two machines may have one path, but their workers cannot then share a queue.
    if (isSamePlace(store, this.project.store.storage.location))
      return isPublishedHere || taskQueue === sharedQueue(this.project);
    if (this.connection.server) return this.#hasMovedSince(id, record, held);
    // An embedded server's database is copied along with its project.
    const wasPlaced = this.#wasPlacedHere(record) && record!.placed!.id === held.scheduleId;
    return isPublishedHere || (wasPlaced && !isWithin(this.project.dir, store));
  }

  /** What the store and the server have, without changing either. */
  async find(id: string): Promise<ScheduleState> {
    const stored = await this.#records.get(id);
    const record = stored && 'timing' in stored ? stored : undefined;
    const state = { id, description: stored?.description ?? '', record };
    for (const serverId of new Set([record?.placed?.id ?? id, ...this.#serverIds(id)])) {
      const held = await describeIfHeld(this.connection.client, serverId);
      if (held && (await this.#isOwn(id, record, held))) return { ...state, held };
    }
    return state;
  }

  /** Gives the server a record's schedule, in place of `held`, and stores the record. */
  async put(
    id: string,
    record: ScheduleRecord,
    held: ScheduleDescription | undefined,
    { store, project } = whereabouts(this.project),
  ): Promise<ScheduleState> {
    const { description, pipeline, version, taskQueue, tags, paused } = record;
    const { schedule } = this.connection.client;
    const run: PublishedRun = { published: { store, project, version, taskQueue }, tags, schedule: id };
    const spec = scheduleSpec(record.timing, this.project.config.engine.timeZone);
    const policies = { overlap: overlapPolicy(record.overlap), catchupWindow: record.catchUpMs };
    const stamp = digest([spec, policies, run]).slice(0, 16);
    const send = (scheduleId: string): Promise<unknown> =>
      withSearchAttributes<unknown>(this.connection, labelsOf(pipeline, tags), (labels) => {
        const action: ScheduleOptions['action'] = {
          type: 'startWorkflow',
          workflowType: RUN_WORKFLOW,
          workflowId: scheduleId,
          taskQueue,
          args: [run],
          memo: { cairnmlStamp: stamp, cairnmlHost: hostname() } satisfies Mark,
          workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT,
          ...labels,
        };
        const options = { spec, policies, action, state: { paused, note: noteOf(description) } };
        return held
          ? schedule.getHandle(scheduleId).update(() => options)
          : schedule.create({ scheduleId, ...options });
      });

    let current = held;
    const isCurrent = held && markOf(held).cairnmlStamp === stamp && record.placed?.stamp === stamp;
    if (!isCurrent || held.state.paused !== paused) {
      const [first, second] = held ? [held.scheduleId] : this.#serverIds(id);
      const scheduleId = await send(first!).then(
        () => first!,
        (error: unknown) =>
          error instanceof ScheduleAlreadyRunning ? send(second!).then(() => second!) : Promise.reject(error),
      );
      current = await schedule.getHandle(scheduleId).describe();
    }
    const placed = { id: current!.scheduleId, namespaceId: this.#namespaceId, stamp };
    return {
      id,
      description,
      record: await this.#save(id, { ...record, placed, isRemoved: undefined }),
      held: current,
    };
  }

  async #save(id: string, record: ScheduleRecord): Promise<ScheduleRecord> {
    if (JSON.stringify(record) !== JSON.stringify(await this.#records.get(id))) await this.#records.set(id, record);
    return record;
  }

  /** A new server knows of no firing that was missed before it had the schedule. */
  async #catchUp({ id, record, held }: ScheduleState): Promise<void> {
    const end = held!.info.createdAt;
    const fired = (await firingsOf(this.project.store, id)).map(({ runDate }) => Date.parse(runDate));
    const bounds = [end.getTime() - record!.catchUpMs, Date.parse(record!.since), ...fired];
    const start = new Date(1000 + bounds.reduce((latest, time) => (time > latest && time <= +end ? time : latest)));
    if (start > end) return;
    const handle = this.connection.client.schedule.getHandle(held!.scheduleId);
    await handle.backfill({ start, end });
    await handle.describe();
  }

  async #reconcile(found: ScheduleState): Promise<ScheduleState> {
    const { id, description, held } = found;
    const { client, server } = this.connection;
    let record =
      found.record ?? (await completeRecord(this.project.store, description, held, sharedQueue(this.project)));
    if (!record) {
      const problem = `the store does not say which code it ran${description && ` (${description})`}. Define it anew with cairnml schedule create ${id} --update, or delete it.`;
      return { ...found, problem };
    }
    if (!this.isHomeOf(record)) {
      const problem = `it belongs to ${nameOf(record.server)}. ${record.server ? 'Set' : 'Unset'} TEMPORAL_ADDRESS, or define it here with cairnml schedule create.`;
      return { ...found, record, problem: held ? undefined : problem };
    }
    const wasPlacedHere = this.#wasPlacedHere(record);
    if (held) {
      if (wasPlacedHere) record = withPaused(record, held.state.paused);
      // Several checkouts may share a store and an outside server, and a look from one must not draw the runs to it.
      const staysPut = server && !this.#hasMovedSince(id, record, held);
      return this.put(id, record, held, staysPut ? runOf(held)!.published : undefined);
    }
    if (wasPlacedHere && !record.isRemoved && (await describeIfHeld(client, record.placed!.id))) {
      const pausedBecause = 'this project is a copy, and the original has its own schedule on this server';
      return this.put(id, { ...withPaused(record, true), pausedBecause }, undefined);
    }
    if (wasPlacedHere || record.isRemoved) {
      const problem = `it was deleted on the Temporal server. Bring it back with cairnml schedule unpause ${id}, or forget it with cairnml schedule delete ${id}.`;
      return { ...found, record: await this.#save(id, { ...record, isRemoved: true }), problem };
    }
    const state = await this.put(id, record, undefined);
    if (!record.paused) await this.#catchUp(state);
    return state;
  }

  /** Brings one schedule up to date on both sides. */
  async sync(id: string): Promise<ScheduleState> {
    const found = await this.find(id);
    const state = await this.#reconcile(found).catch((error: unknown) => {
      // One schedule that cannot be restored must not hide the others, or keep itself from being deleted.
      const reason = error instanceof UserError ? error.message : rootMessage(error);
      return { ...found, problem: `it could not be brought up to date on the server: ${reason}` };
    });
    const reason = state.held && state.record?.pausedBecause;
    const paused = reason && `it is paused, because ${reason}. Start it with cairnml schedule unpause ${id}.`;
    return { ...state, problem: state.problem ?? paused };
  }

  async syncAll(): Promise<ScheduleState[]> {
    return Promise.all((await this.#records.names()).map((id) => this.sync(id)));
  }
}
