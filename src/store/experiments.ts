import { mapInBatches } from '../values/concurrency.ts';
import { digest } from '../values/digest.ts';
import { loadIfKept, objectsOf } from './checkpoints.ts';
import type { Records } from './record.ts';
import { type DataType, RunRecords, type StoredMetrics, type StoredResult } from './runs.ts';
import type { Store } from './store.ts';

/** The runs of one pipeline with the same values for `subdirOrder`, the run date apart. */
export interface Experiment {
  readonly pipeline: string;
  readonly subdirs: readonly string[];
}

/** What a run leaves for later ones: a model for `predict`, or test predictions for `evaluate`. */
export type PointerKind = 'model' | 'predictions';

export interface LatestPointer {
  readonly kind: PointerKind;
  readonly experiment: Experiment;
  readonly runId: string;
  readonly finishedAt: string;
  /** Whether its run ended well. Records of format 1 may lack it. */
  readonly isComplete?: boolean;
  /** The object that holds that run's plan. */
  readonly plan: string;
  readonly checkpoint: string;
}

export function latestPointers(store: Store, kind: PointerKind): Records<LatestPointer> {
  return store.records(`experiments/${kind}`);
}

function prefixOf(experiment: Experiment): string {
  return digest(experiment).slice(0, 16);
}

function suffixOf(runId: string): string {
  return digest(runId).slice(0, 8);
}

/** Names sort by experiment, then by time. */
export function pointerName({ experiment, finishedAt, runId }: LatestPointer): string {
  return `${prefixOf(experiment)}-${finishedAt.replace(/\D/g, '')}-${suffixOf(runId)}`;
}

export async function hasTrained(store: Store, runId: string): Promise<boolean> {
  return (await latestPointers(store, 'model').names()).some((name) => name.endsWith(suffixOf(runId)));
}

/** Whether the plan and the checkpoint can be read, with all but the tables, which `gc` may have removed. */
export async function isUsable(store: Store, stored: Pick<LatestPointer, 'plan' | 'checkpoint'>): Promise<boolean> {
  const [plan, checkpoint] = await Promise.all([
    store.objects.findRecord(stored.plan),
    loadIfKept(store, stored.checkpoint),
  ]);
  if (!plan || !checkpoint) return false;
  const objects = objectsOf({ ...checkpoint, tables: {} });
  return (await mapInBatches(objects, (object) => store.objects.isIntact(object))).every(Boolean);
}

export function savePointer(store: Store, pointer: LatestPointer): Promise<void> {
  return latestPointers(store, pointer.kind).set(pointerName(pointer), pointer);
}

async function isComplete(store: Store, { isComplete: recorded, runId, finishedAt }: LatestPointer): Promise<boolean> {
  if (recorded !== undefined) return recorded;
  const results = await new RunRecords(store, runId).results.all();
  return (results.find((result) => result.finishedAt === finishedAt)?.status ?? 'completed') === 'completed';
}

/**
 * What a later run takes: the newest predictions, or the model of the newest run that completed. If none did, it takes
 * the newest model.
 */
export async function latestPointer(
  store: Store,
  kind: PointerKind,
  experiment: Experiment,
): Promise<LatestPointer | undefined> {
  const records = latestPointers(store, kind);
  let newest: LatestPointer | undefined;
  for (const name of (await records.names()).filter((each) => each.startsWith(prefixOf(experiment))).reverse()) {
    const stored = await records.get(name);
    if (!stored) continue;
    const pointer = { ...stored, isComplete: await isComplete(store, stored) };
    if (pointer.isComplete || kind === 'predictions') return pointer;
    newest ??= pointer;
  }
  return newest;
}

/** For each split, the newest completed run of an experiment that has metrics for it. */
export type PreviousScores = { readonly [Split in DataType]?: { runId: string; metrics: StoredMetrics } };

export async function previousScores(store: Store, runId: string): Promise<PreviousScores> {
  return (await store.records<PreviousScores>(`runs/${runId}`).get('previous')) ?? {};
}

/** Records the earlier scores that this run is compared with, then makes its own scores the experiment's newest. */
export async function passOnScores(store: Store, experiment: Experiment, result: StoredResult): Promise<void> {
  const { runId, status, metrics } = result;
  const newest = store.records<PreviousScores>('experiments/scores');
  const before = (await newest.get(digest(experiment))) ?? {};
  await store.records<PreviousScores>(`runs/${runId}`).create('previous', before);
  const own = Object.entries(metrics).map(([split, values]) => [split, { runId, metrics: values }]);
  if (status === 'completed' && own.length > 0)
    await newest.set(digest(experiment), { ...before, ...Object.fromEntries(own) });
}
