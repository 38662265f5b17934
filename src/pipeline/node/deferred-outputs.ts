import { readdir } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';

/** Takes the files below a folder into the store, for the client to put into the output folder. */
export async function storeOutputs(store: Store, folder: string): Promise<Record<string, string>> {
  const outputs: Record<string, string> = {};
  for (const entry of (await unlessMissing(readdir(folder, { recursive: true, withFileTypes: true }))) ?? []) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile()) outputs[relative(folder, path).replaceAll(sep, '/')] = await store.objects.moveIn(path);
  }
  return outputs;
}
