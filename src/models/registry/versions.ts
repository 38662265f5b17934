import { isUsable, type LatestPointer, latestPointers, savePointer } from '../../store/experiments.ts';
import { Log } from '../../store/record.ts';
import type { StoredResult } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { digest } from '../../values/digest.ts';

/** A version in the registry. */
export interface ModelId {
  /** The pipeline's name. */
  readonly name: string;
  readonly version: number;
}

/** A trained model, as the first run that made it left it. The model never changes. */
export interface ModelVersion extends ModelId, Pick<LatestPointer, 'experiment' | 'runId' | 'plan' | 'checkpoint'> {
  readonly fingerprint: string;
  readonly metrics: StoredResult['metrics'];
  readonly createdAt: string;
}

/** By hash, because some file systems take two names that differ in case for one. */
export function modelPrefix(name: string): string {
  return `models/${digest(name).slice(0, 16)}`;
}

export function modelVersions(store: Store, name: string): Log<ModelVersion> {
  return new Log(store.records(`${modelPrefix(name)}/versions`));
}

/** The pipelines that have a version, sorted. */
export async function modelNames(store: Store): Promise<string[]> {
  const folders = await store.storage.children('models');
  const firsts = await Promise.all(
    folders.map((folder) => store.records<ModelId>(`models/${folder}/versions`).get('1')),
  );
  return firsts.flatMap((first) => first?.name ?? []).sort();
}

export async function findVersion(store: Store, name: string, fingerprint: string): Promise<ModelVersion | undefined> {
  return (await modelVersions(store, name).all()).find((version) => version.fingerprint === fingerprint);
}

/** Gives a model its version: a new one, unless the very same model has one. If that version is damaged, it is mended. */
export async function registerModel(
  store: Store,
  model: Omit<ModelVersion, 'name' | 'version' | 'createdAt'>,
): Promise<ModelVersion> {
  const name = model.experiment.pipeline;
  const isSame = ({ fingerprint }: ModelVersion): boolean => fingerprint === model.fingerprint;
  const versions = await modelVersions(store, name).append((known) =>
    known.some(isSame) ? undefined : { name, version: known.length + 1, ...model, createdAt: new Date().toISOString() },
  );
  const version = versions.find(isSame)!;
  const { plan, checkpoint } = model;
  if (version.plan === plan || (await isUsable(store, version))) return version;
  // The pointers first, since a whole version would keep a second attempt from getting here.
  for (const pointer of await latestPointers(store, 'model').all()) {
    const isOfVersion = pointer.checkpoint === version.checkpoint && pointer.experiment.pipeline === name;
    if (isOfVersion) await savePointer(store, { ...pointer, plan, checkpoint });
  }
  const mended = { ...version, plan, checkpoint };
  await modelVersions(store, name).mend(version.version, mended);
  return mended;
}
