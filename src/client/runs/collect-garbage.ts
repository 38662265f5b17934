import { readdir, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { aliasHistories } from '../../models/registry/aliases.ts';
import { modelNames, modelVersions } from '../../models/registry/versions.ts';
import { needsOf, type Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { isHeld } from '../../runtime/presence.ts';
import { isPrivateQueue } from '../../runtime/temporal/task-queue.ts';
import { type Checkpoint, objectsOf } from '../../store/checkpoints.ts';
import { type LatestPointer, latestPointer, latestPointers, pointerName } from '../../store/experiments.ts';
import { holdsInForce, type Needs, pinnedObjects, removeEndedHolds, sweep } from '../../store/holds.ts';
import { publications } from '../../store/publications.ts';
import { RunRecords, runIds, runRequests } from '../../store/runs.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { StoredItem } from '../../store/storage/storage.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import { digest } from '../../values/digest.ts';
import { type RunState, runState } from './run-state.ts';

export interface GarbageOptions {
  /** How many of each pipeline's newest runs stay. */
  readonly keep: number;
  /** Younger runs stay too. */
  readonly olderThanMs?: number;
  readonly dryRun?: boolean;
}

export interface Garbage {
  readonly dryRun: boolean;
  readonly runs: readonly string[];
  readonly objects: number;
  readonly bytes: number;
  /** Nothing was removed, because a run was being planned. */
  readonly postponed?: true;
}

const UNCLAIMED_MS = 3_600_000;
const STARTING_MS = 60_000;
const SCRATCH_AGE_MS = 86_400_000;

/** The objects that must stay. */
class Marks {
  readonly objects = new Set<string>();
  /** The checkpoints whose every object stays, and which can therefore still be reused. */
  readonly checkpoints = new Set<string>();
  readonly #endedRuns = new Set<string>();
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async #record<T>(hash: string): Promise<T | undefined> {
    this.objects.add(hash);
    return this.#store.objects.findRecord<T>(hash);
  }

  async checkpoint(hash: string | undefined): Promise<void> {
    if (hash === undefined || this.checkpoints.has(hash)) return;
    this.checkpoints.add(hash);
    for (const object of objectsOf((await this.#record<Checkpoint>(hash)) ?? {})) this.objects.add(object);
  }

  async needs({ objects, checkpoints }: Needs): Promise<void> {
    for (const object of objects) this.objects.add(object);
    await mapInBatches(checkpoints, (hash) => this.checkpoint(hash));
  }

  async run({ request: { runId }, execution, result }: RunState): Promise<void> {
    const ending = `${runId} ${execution?.number}`;
    if (this.#endedRuns.has(ending)) return;
    if (result) this.#endedRuns.add(ending);
    else for (const object of await pinnedObjects(this.#store, runId)) this.objects.add(object);
    const records = new RunRecords(this.#store, runId);
    for (const { number, plan: planHash } of await records.executions.all()) {
      const plan = planHash === undefined ? undefined : await this.#record<Plan>(planHash);
      if (plan) await this.needs(needsOf(plan));
      await mapInBatches(await records.nodes(number).all(), ({ checkpoint }) => this.checkpoint(checkpoint));
    }
  }

  /** A model needs its files, its plan and the code of its own stages, but not the data that it was trained on. */
  async handover(
    { plan, checkpoint }: Pick<LatestPointer, 'plan' | 'checkpoint'>,
    keepsTables: boolean,
  ): Promise<void> {
    const code = (await this.#record<Plan>(plan))?.code;
    const files = objectsOf({ ...(await this.#record<Checkpoint>(checkpoint)), tables: {} });
    for (const object of [...files, ...(code ? [code] : [])]) this.objects.add(object);
    if (keepsTables) await this.checkpoint(checkpoint);
  }
}

async function statesOf(project: Project): Promise<RunState[]> {
  const states: RunState[] = [];
  for (const { runId } of await runRequests(project.store)) {
    try {
      states.push(await runState(project, runId));
    } catch (error) {
      // Another `gc` may have removed it since.
      if (await project.store.storage.has(`runs/${runId}/request.json`)) throw error;
    }
  }
  return states;
}

function expiredRuns(states: readonly RunState[], { keep, olderThanMs = 0 }: GarbageOptions): RunState[] {
  const seen = new Map<string, number>();
  return states.filter(({ request: { pipeline, createdAt } }) => {
    seen.set(pipeline, (seen.get(pipeline) ?? 0) + 1);
    return seen.get(pipeline)! > keep && Date.parse(createdAt) <= Date.now() - olderThanMs;
  });
}

/** Marks every model, and each experiment's newest predictions. Gives the older predictions. */
async function markPointers(store: Store, marks: Marks): Promise<LatestPointer[]> {
  const superseded: LatestPointer[] = [];
  for (const kind of ['model', 'predictions'] as const) {
    const all = await latestPointers(store, kind).all();
    const newest = new Set(new Map(all.map((handover) => [digest(handover.experiment), handover])).values());
    for (const handover of all) {
      if (kind === 'model' || newest.has(handover)) await marks.handover(handover, newest.has(handover));
      else superseded.push(handover);
    }
    // After a failed training, later runs take an older model.
    for (const { experiment } of kind === 'model' ? newest : [])
      await marks.handover((await latestPointer(store, kind, experiment))!, true);
  }
  return superseded;
}

/** A version that an alias has named may be compared with again, which needs the list of its training rows. */
async function markVersions(store: Store, marks: Marks): Promise<void> {
  for (const name of await modelNames(store)) {
    const named = [...(await aliasHistories(store, name)).values()].flat().map(({ version }) => version);
    for (const model of await modelVersions(store, name).all())
      await marks.handover(model, named.includes(model.version));
  }
}

async function clearScratch({ storage }: Store, before: number): Promise<void> {
  for (const name of (await readdir(storage.scratchDir)).filter((each) => !each.startsWith('.'))) {
    const path = join(storage.scratchDir, name);
    if (((await unlessMissing(stat(path)))?.mtimeMs ?? before) < before)
      await rm(path, { recursive: true, force: true });
  }
}

/** What a run that ended as it was being removed, or a `gc` that was killed, has left of its records. */
async function remnantsOf(store: Store): Promise<string[]> {
  const remnants = await mapInBatches(await runIds(store), async (runId) => {
    if (await store.storage.has(`runs/${runId}/request.json`)) return [];
    const items = await store.storage.list(`runs/${runId}`);
    return items.length > 0 && items.every(isSettled) ? [runId] : [];
  });
  return remnants.flat();
}

function isSettled({ modifiedAt }: StoredItem): boolean {
  return Date.now() - modifiedAt.getTime() >= UNCLAIMED_MS;
}

/** Whether a run is about to start, is running, or has ended but its host has yet to read the result. */
async function isBusy({ dir }: Project, { request, status, execution }: RunState): Promise<boolean> {
  if (!execution) return Date.now() - Date.parse(request.createdAt) < STARTING_MS;
  return status === 'running' || (isPrivateQueue(execution.taskQueue) && isHeld(dir, execution.taskQueue));
}

interface Survey {
  readonly runs: readonly RunState[];
  readonly superseded: readonly LatestPointer[];
  /** When the oldest running run began. */
  readonly liveSince: number;
}

/**
 * Marks all that must stay, and gives the runs that may go. It reads in the order in which an object is handed on: from
 * a hold to a run, and from a run to the registry.
 */
async function survey(project: Project, marks: Marks, expire: (states: RunState[]) => RunState[]): Promise<Survey> {
  const { store } = project;
  const holds = await holdsInForce(store);
  for (const { needs } of holds) if (needs) await marks.needs(needs);
  const states = await statesOf(project);
  const runs: RunState[] = [];
  for (const state of expire(states)) {
    if (!holds.some(({ runId }) => runId === state.request.runId) && !(await isBusy(project, state))) runs.push(state);
  }
  for (const state of states) if (!runs.includes(state)) await marks.run(state);
  const superseded = await markPointers(store, marks);
  await markVersions(store, marks);
  for (const { code } of await publications(store).all()) marks.objects.add(code);
  const running = states.filter(({ status }) => status === 'running');
  return { runs, superseded, liveSince: Math.min(...running.map(({ request }) => Date.parse(request.createdAt))) };
}

/** Removes old runs, and every object that no kept run, model, published version, plan or live run needs. */
export async function collectGarbage(project: Project, options: GarbageOptions): Promise<Garbage> {
  const { store } = project;
  const { dryRun = false } = options;
  // Listed first, so that an object that is written meanwhile is not even considered.
  const stored = await store.storage.list('objects');
  const [marks, released] = [new Marks(store), new Marks(store)];
  const first = await survey(project, marks, (states) => expiredRuns(states, options));
  for (const state of first.runs) await released.run(state);
  const isUnmarked = ({ key }: StoredItem): boolean => !marks.objects.has(basename(key));
  // A plan is stored a moment before the record that names it.
  const unneeded = stored.filter(
    (item) => isUnmarked(item) && (released.objects.has(basename(item.key)) || isSettled(item)),
  );
  const namesOf = (items: readonly StoredItem[]): string[] => items.map(({ key }) => basename(key));
  const idsOf = (runs: readonly RunState[]): string[] => runs.map(({ request }) => request.runId);
  const summary = (runs: readonly RunState[], items: readonly StoredItem[]): Garbage => {
    return {
      dryRun,
      runs: idsOf(runs),
      objects: items.length,
      bytes: items.reduce((sum, { bytes }) => sum + bytes, 0),
    };
  };
  if (dryRun || stored.length + first.runs.length === 0) return summary(first.runs, unneeded);

  await removeEndedHolds(store);
  await clearScratch(store, Math.min(first.liveSince, Date.now() - SCRATCH_AGE_MS));
  const remnants = await remnantsOf(store);
  if (first.runs.length + first.superseded.length + unneeded.length + remnants.length === 0) return summary([], []);
  const swept = await sweep(store, namesOf(unneeded), async (remove) => {
    const expired = new Set(idsOf(first.runs));
    const { runs, superseded } = await survey(project, marks, (all) =>
      all.filter(({ request }) => expired.has(request.runId)),
    );
    const garbage = unneeded.filter(isUnmarked);
    const doomed = new Set(namesOf(garbage));
    const keys = store.records<{ hash: string }>('checkpoints');
    await mapInBatches(await keys.names(), async (name) => {
      if (doomed.has((await keys.get(name))?.hash ?? '')) await keys.remove(name);
    });
    for (const handover of superseded) await latestPointers(store, handover.kind).remove(pointerName(handover));
    for (const runId of [...idsOf(runs), ...remnants]) {
      // The request goes first, so that nobody lists a run with half of its records.
      for (const key of [`runs/${runId}/request.json`, `snapshots/${runId}`, `runs/${runId}`]) await remove(key);
    }
    await mapInBatches(garbage, ({ key }) => remove(key));
    return summary(runs, garbage);
  });
  return swept ?? { ...summary([], []), postponed: true };
}
