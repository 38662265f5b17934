import { type CreateScheduleOptions, type ScheduleSummary, Schedules } from '../../client/schedules.ts';
import type { Project } from '../../pipeline/project.ts';
import { outsideServer } from '../../runtime/temporal/server-address.ts';
import { isDevUp } from '../../runtime/temporal/task-queue.ts';
import { openCurrentProject, openPipeline, type ProjectFlags } from '../open.ts';
import { columns, time } from '../output/format.ts';
import { answer, note } from '../output/terminal.ts';

const DONE = { pause: 'paused', unpause: 'unpaused', trigger: 'triggered', delete: 'deleted' } as const;

async function remindOfDev(project: Project): Promise<void> {
  if (outsideServer()) return;
  note(
    `On the embedded server, schedules fire only while cairnml dev is up, and it is ${(await isDevUp(project)) ? 'up' : 'not up'} now.`,
  );
}

function outcomeText({ status, runId, error }: NonNullable<ScheduleSummary['lastOutcome']>): string {
  if (status === 'waiting') return 'waiting for a worker';
  return `${status}${runId ? ` ${runId}` : ''}${error ? `: ${error}` : ''}`;
}

function table(schedules: readonly ScheduleSummary[]): string {
  const rows = schedules.map(({ id, description, paused, nextRun, lastRun, lastOutcome }) => [
    id,
    description,
    paused ? 'paused' : time(nextRun),
    time(lastRun),
    lastOutcome ? outcomeText(lastOutcome) : '',
  ]);
  const heading = ['SCHEDULE', 'RUNS', 'NEXT', 'LAST', 'OUTCOME'];
  return rows.length > 0 ? columns([heading, ...rows]) : 'There are no schedules.';
}

export async function create(
  id: string,
  file: string | undefined,
  flags: ProjectFlags & Omit<CreateScheduleOptions, 'id'>,
): Promise<void> {
  const { env: _env, set: _set, json: _json, ...options } = flags;
  const pipeline = await openPipeline(file, flags);
  const schedule = await pipeline.schedules.create({ id, ...options });
  answer(flags, schedule, table([schedule]));
  await remindOfDev(pipeline.project);
}

export async function list(flags: ProjectFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const { schedules, problems } = await new Schedules(project).survey();
  answer(flags, schedules, table(schedules));
  for (const problem of problems) note(`warning: ${problem}`);
  if (schedules.length > 0) await remindOfDev(project);
}

export async function change(action: keyof typeof DONE, id: string, flags: ProjectFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  await new Schedules(project)[action](id);
  answer(flags, { id, status: DONE[action] }, `The schedule "${id}" was ${DONE[action]}.`);
  if (action === 'trigger' || action === 'unpause') await remindOfDev(project);
}

export async function backfill(
  id: string,
  flags: ProjectFlags & { readonly from: string; readonly to: string },
): Promise<void> {
  const { from, to } = flags;
  const project = await openCurrentProject(flags);
  await new Schedules(project).backfill(id, { from, to });
  answer(
    flags,
    { id, from, to },
    `The runs of "${id}" from ${from} to ${to} are queued. Follow them with cairnml runs list.`,
  );
  await remindOfDev(project);
}

export async function publish(file: string | undefined, flags: ProjectFlags): Promise<void> {
  const pipeline = await openPipeline(file, flags);
  const published = await pipeline.publish();
  answer(flags, published, `Published "${pipeline.name}" as version ${published.version}.`);
}
