import type { ScheduleDescription } from '@temporalio/client';
import type { ServerAddress } from '../../runtime/temporal/server-address.ts';
import { publications } from '../../store/publications.ts';
import type { Records } from '../../store/record.ts';
import type { Store } from '../../store/store.ts';
import { type PublishedRun, RUN_WORKFLOW } from '../../workflows/contract.ts';
import { DEFAULT_CATCH_UP_MS, type Overlap, overlapName, type ScheduleTiming } from '../schedule-spec.ts';

/** A schedule's whole definition. The server's schedule is made from it. */
export interface ScheduleRecord {
  readonly description: string;
  readonly timing: ScheduleTiming;
  readonly pipeline: string;
  readonly version: string;
  readonly taskQueue: string;
  readonly tags?: readonly string[];
  readonly overlap: Overlap;
  readonly catchUpMs: number;
  readonly paused: boolean;
  /** Why cairnml paused it, if nobody asked for that. */
  readonly pausedBecause?: string;
  /** When it was last defined, paused or unpaused. No earlier firing is caught up. */
  readonly since: string;
  /** Absent for the project's embedded server. */
  readonly server?: ServerAddress;
  /** Its id on the server, and the id of that server's namespace, which differs in every new database. */
  readonly placed?: { readonly id: string; readonly namespaceId: string; readonly stamp: string };
  /** Whether someone has deleted it on the server, as in the Temporal UI. */
  readonly isRemoved?: boolean;
}

/** The first release stored no more than a description. */
export type StoredSchedule = ScheduleRecord | Pick<ScheduleRecord, 'description'>;

export function scheduleRecords(store: Store): Records<StoredSchedule> {
  return store.records('schedules');
}

/** What a schedule on the server runs, unless cairnml did not make it. */
export function runOf({ action }: ScheduleDescription): PublishedRun | undefined {
  const run = action.args?.[0] as PublishedRun | undefined;
  return action.workflowType === RUN_WORKFLOW && run?.published ? run : undefined;
}

export function describeSchedule({ pipeline, tags, timing }: Pick<ScheduleRecord, 'pipeline' | 'tags' | 'timing'>) {
  const when = timing.cron === undefined ? `every ${timing.every}` : `${timing.cron} (${timing.timeZone})`;
  return `${pipeline}${tags ? ` [${tags.join(', ')}]` : ''}, ${when}`;
}

export function withPaused(record: ScheduleRecord, paused: boolean): ScheduleRecord {
  return paused === record.paused
    ? record
    : { ...record, paused, pausedBecause: undefined, since: new Date().toISOString() };
}

/** What the Temporal UI shows beside a schedule, whose calendars are hard to read. */
export function noteOf(description: string): string {
  return `cairnml: ${description.slice(0, 200)}`;
}

const DESCRIPTION = /^(.*?)(?: \[(.*)\])?, (?:every (.+)|(.+) \((.+)\))$/s;

/** The record for a bare description, from the server's schedule, else from the pipeline's only published version. */
export async function completeRecord(
  store: Store,
  description: string,
  held: ScheduleDescription | undefined,
  taskQueue: string,
): Promise<ScheduleRecord | undefined> {
  const [, pipeline, tags, every, cron, timeZone] = DESCRIPTION.exec(description) ?? [];
  if (pipeline === undefined) return undefined;
  const candidates = [];
  for (const version of held ? [runOf(held)!.published.version] : await publications(store).names()) {
    const publication = await publications(store).get(version);
    if (publication?.pipeline === pipeline) candidates.push({ version, server: publication.server });
  }
  if (candidates.length !== 1) return undefined;
  return {
    ...candidates[0]!,
    description,
    timing: { every, cron, timeZone },
    pipeline,
    tags: held ? runOf(held)!.tags : tags?.split(', '),
    taskQueue: held?.action.taskQueue ?? taskQueue,
    overlap: overlapName(held?.policies.overlap),
    catchUpMs: held?.policies.catchupWindow ?? DEFAULT_CATCH_UP_MS,
    paused: held?.state.paused ?? true,
    pausedBecause: held
      ? undefined
      : 'an earlier cairnml made it, and stored neither whether it was paused nor its --overlap and --catch-up',
    since: new Date().toISOString(),
  };
}
