import { readdir, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { aliasHistories } from '../../models/registry/aliases.ts';
import { modelNames, modelVersions } from '../../models/registry/versions.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { type Checkpoint, objectsOf } from '../../store/checkpoints.ts';
import { type LatestPointer, latestPointer, latestPointers, pointerName } from '../../store/experiments.ts';
import { publications } from '../../store/publications.ts';
import { RunRecords, runRequests } from '../../store/runs.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';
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
}

const PLANNING_MS = 3_600_000;
const SCRATCH_AGE_MS = 86_400_000;

/** The objects that must stay. */
class Marks {
  readonly objects = new Set<string>();
  /** The checkpoints whose every object stays, and which can therefore still be reused. */
  readonly checkpoints = new Set<string>();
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

  async run(runId: string): Promise<void> {
    const records = new RunRecords(this.#store, runId);
    for (const { number, plan: planHash } of await records.executions.all()) {
      const plan = planHash === undefined ? undefined : await this.#record<Plan>(planHash);
      if (!plan) continue;
      this.objects.add(plan.code);
      for (const { object } of Object.values(plan.sources).flatMap(({ files }) => files)) this.objects.add(object);
      const planned = [
        ...Object.values(plan.earlier),
        ...plan.nodes.flatMap(({ reused, reusedParts = {} }) => reused ?? Object.values(reusedParts)),
      ];
      for (const hash of [...planned, ...(await records.nodes(number).all()).map(({ checkpoint }) => checkpoint)])
        await this.checkpoint(hash);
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
  for (const { runId } of await runRequests(project.store)) states.push(await runState(project, runId));
  return states;
}

function expiredRuns(states: readonly RunState[], { keep, olderThanMs = 0 }: GarbageOptions): string[] {
  const seen = new Map<string, number>();
  const expired = states.filter(({ request: { pipeline, createdAt }, status }) => {
    seen.set(pipeline, (seen.get(pipeline) ?? 0) + 1);
    return seen.get(pipeline)! > keep && status !== 'running' && Date.parse(createdAt) <= Date.now() - olderThanMs;
  });
  return expired.map(({ request }) => request.runId);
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

/** Removes old runs, and every object that no kept run, model, published version or live run needs. */
export async function collectGarbage(project: Project, options: GarbageOptions): Promise<Garbage> {
  const { store } = project;
  const { dryRun = false } = options;
  // Listed first, so that an object that is written meanwhile is not even considered.
  const stored = await store.storage.list('objects');
  const runs = expiredRuns(await statesOf(project), options);
  const marks = new Marks(store);
  const superseded = await markPointers(store, marks);
  await markVersions(store, marks);
  for (const { code } of await publications(store).all()) marks.objects.add(code);
  const kept = (await statesOf(project)).filter(
    ({ request, status }) => status === 'running' || !runs.includes(request.runId),
  );
  for (const { request } of kept) await marks.run(request.runId);

  const removed = runs.filter((runId) => !kept.some(({ request }) => request.runId === runId));
  const released = new Marks(store);
  for (const runId of removed) await released.run(runId);

  // A live run stores an object a moment before it records it, and a run that is being planned has no record at all.
  const liveSince = Math.min(
    ...kept.filter(({ status }) => status === 'running').map(({ request }) => Date.parse(request.createdAt)),
  );
  const garbage = stored.filter(({ key, modifiedAt }) => {
    const mayBePlanned = !released.objects.has(basename(key)) && Date.now() - modifiedAt.getTime() < PLANNING_MS;
    return !marks.objects.has(basename(key)) && modifiedAt.getTime() < liveSince && !mayBePlanned;
  });
  if (!dryRun) {
    const doomed = new Set(garbage.map(({ key }) => basename(key)));
    const keys = store.records<{ hash: string }>('checkpoints');
    for (const name of await keys.names()) if (doomed.has((await keys.get(name))?.hash ?? '')) await keys.remove(name);
    for (const handover of superseded) await latestPointers(store, handover.kind).remove(pointerName(handover));
    for (const key of removed.flatMap((runId) => [`runs/${runId}`, `snapshots/${runId}`]))
      await store.storage.remove(key);
    for (const { key } of garbage) await store.storage.remove(key);
    await clearScratch(store, Math.min(liveSince, Date.now() - SCRATCH_AGE_MS));
  }
  return { dryRun, runs: removed, objects: garbage.length, bytes: garbage.reduce((sum, { bytes }) => sum + bytes, 0) };
}
