import {
  type CatalogEntry,
  type FileEntry,
  findFiles,
  type InferredSchema,
  inferenceOptions,
  inspectFiles,
  openFiles,
  partitionsOf,
  resolveEntry,
  type SourceFile,
} from '../catalog/index.ts';
import { withDraft } from '../native/replace-file.ts';
import type { Store } from '../store/store.ts';
import type { Table } from '../table/table.ts';
import { mapInBatches } from '../values/concurrency.ts';
import { digest } from '../values/digest.ts';
import type { Params } from './definition.ts';
import type { Source } from './plan.ts';
import type { Session } from './session.ts';
import { computingVersions } from './versions.ts';

/** The object with the bytes of a file on another machine. It is downloaded only if its version is new to the store. */
async function importFile(
  store: Store,
  { version, download }: { readonly version: string; download(path: string): Promise<void> },
): Promise<string> {
  const imports = store.records<{ object: string }>('imports');
  const known = await imports.get(version);
  if (known && (await store.objects.isIntact(known.object))) return known.object;
  const object = await withDraft(store.storage.scratchDir, async (draft) => {
    await download(draft);
    return store.objects.moveIn(draft);
  });
  await imports.set(version, { object });
  return object;
}

export function catalogEntry(
  session: Session,
  name: string,
  params: Params = session.params.view(() => {}),
): CatalogEntry {
  const { config, projectDir, request } = session.settings;
  return resolveEntry(name, config.catalog[name]!, {
    projectDir,
    params,
    runDate: new Date(request.runDate),
    timeZone: config.engine.timeZone,
    dataSets: session.code.definition.dataSets,
  });
}

function localFiles(store: Store, files: Source['files']): Promise<SourceFile[]> {
  return mapInBatches(files, async ({ object, origin }) => ({ path: await store.objects.path(object), origin }));
}

/**
 * Copies an entry's files into the store and finds out how to read them. A run reads only the copies, so it never sees
 * two versions of a file. `like` is how the same data was read for training.
 */
export async function captureSource(store: Store, entry: FileEntry, like: InferredSchema | undefined): Promise<Source> {
  const files = await mapInBatches(await findFiles(entry), async (file) => ({
    object: await ('path' in file ? store.objects.snapshot(file.path) : importFile(store, file)),
    origin: file.origin,
  }));

  const readings = store.records<InferredSchema>('readings');
  const key = digest([computingVersions(), files, inferenceOptions(entry), like]);
  let reading = await readings.get(key);
  if (!reading) {
    reading = await inspectFiles(entry, await localFiles(store, files), like);
    await readings.set(key, reading);
  }
  return sourceOf(entry, files, reading);
}

/** The values that a file's Hive folders give to columns. */
export function folderValues({ origin }: Source['files'][number], { partitions }: InferredSchema): unknown[] {
  const folders = partitionsOf({ origin });
  return partitions.map((key) => folders.get(key));
}

export function sourceOf(entry: FileEntry, files: Source['files'], reading: InferredSchema): Source {
  const { warnings: _, ...decisions } = reading;
  const contents = files.map((file) => [file.object, folderValues(file, reading)]);
  return { files, reading, identity: digest([contents, inferenceOptions(entry), decisions]) };
}

export async function openSource(session: Session, name: string, source = session.sources[name]!): Promise<Table> {
  const entry = catalogEntry(session, name) as FileEntry;
  return openFiles(entry, await localFiles(session.store, source.files), source.reading);
}
