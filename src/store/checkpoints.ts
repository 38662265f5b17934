import type { Warning } from '../errors/warnings.ts';
import type { Schema } from '../table/schema.ts';
import { digest } from '../values/digest.ts';
import type { Store } from './store.ts';

export interface StoredTable {
  /** A Parquet file. */
  readonly object: string;
  readonly schema: Schema;
  readonly rows: number;
}

/** A table that a node shows in the run's report, under a heading of its own. */
export interface NodeSection {
  readonly title: string;
  readonly headings: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

/** What a node made. */
export interface Products<Metadata = unknown> {
  readonly tables?: Readonly<Record<string, StoredTable>>;
  /** Other objects, such as a model. */
  readonly files?: Readonly<Record<string, string>>;
  /** Objects that go with the files, but get no copy in the output folder. */
  readonly attachments?: Readonly<Record<string, string>>;
  /** With a remote store, the files that the node would have written, by their paths from the output folder. */
  readonly outputs?: Readonly<Record<string, string>>;
  /** A little JSON, whose type the node's id names. */
  readonly metadata?: Metadata;
  /** How often a node that takes its parts from this one is repeated, such as the number of folds. */
  readonly parts?: number;
  /** Lines for people, such as a join's match rates. */
  readonly notes?: readonly string[];
  readonly section?: NodeSection;
}

/** A finished node. It is itself an object, so a run that names it reads the same result for ever. */
export interface Checkpoint extends Products {
  readonly nodeId: string;
  readonly runId: string;
  readonly execution: number;
  readonly warnings: readonly Warning[];
}

export interface SavedCheckpoint extends Checkpoint {
  readonly hash: string;
}

/** What a node of a kind that always gives metadata has made. */
export type With<Metadata, Made extends Products = SavedCheckpoint> = Made & { readonly metadata: Metadata };

export function objectsOf({ tables = {}, files = {}, attachments = {}, outputs = {} }: Products): string[] {
  return [
    ...Object.values(tables).map(({ object }) => object),
    ...[files, attachments, outputs].flatMap(Object.values),
  ];
}

/** Equal for two checkpoints with the same results, whoever made them. */
export function contentOf({ tables, files, attachments, metadata, parts }: Products): string {
  return digest({ tables, files, attachments, facts: metadata, parts });
}

/** On disk, the metadata is called `facts`. */
interface StoredCheckpoint extends Omit<Checkpoint, 'metadata'> {
  readonly facts?: unknown;
}

function opened({ facts, ...stored }: StoredCheckpoint, hash: string): SavedCheckpoint {
  return { ...stored, metadata: facts, hash };
}

export async function loadCheckpoint<Metadata>(store: Store, hash: string): Promise<With<Metadata>> {
  return opened(await store.objects.getRecord<StoredCheckpoint>(hash), hash) as With<Metadata>;
}

/** Gives undefined for a checkpoint that `gc` has removed. */
export async function loadIfKept(store: Store, hash: string): Promise<SavedCheckpoint | undefined> {
  const stored = await store.objects.findRecord<StoredCheckpoint>(hash);
  return stored && opened(stored, hash);
}

/** The checkpoint under a key, if it and all its objects are whole. */
export async function findCheckpoint(store: Store, key: string): Promise<SavedCheckpoint | undefined> {
  const hash = (await store.records<{ hash: string }>('checkpoints').get(key))?.hash;
  if (hash) await store.objects.beforeUse?.(hash);
  const checkpoint = hash && (await loadIfKept(store, hash));
  if (!checkpoint) return undefined;
  const intact = await Promise.all(objectsOf(checkpoint).map((object) => store.objects.isIntact(object)));
  return intact.every(Boolean) ? checkpoint : undefined;
}

export async function saveCheckpoint(
  store: Store,
  key: string,
  { metadata, ...checkpoint }: Checkpoint,
): Promise<SavedCheckpoint> {
  const hash = await store.objects.putRecord({ ...checkpoint, facts: metadata } satisfies StoredCheckpoint);
  await store.records('checkpoints').set(key, { hash });
  return loadCheckpoint(store, hash);
}

/** What people want to know of a finished node. */
export function summaryOf({ tables = {}, notes }: Products): { rows?: number; notes?: readonly string[] } {
  return { rows: (tables.table ?? tables.train)?.rows, notes };
}
