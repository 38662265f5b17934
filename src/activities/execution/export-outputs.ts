import { constants } from 'node:fs';
import { copyFile, stat, utimes } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { hasCode } from '../../errors/user-error.ts';
import { replaceFile } from '../../native/replace-file.ts';
import type { Export } from '../../pipeline/plan.ts';
import type { Products } from '../../store/checkpoints.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';

/** The copy takes the object's time, by which it is known next time and left alone. */
async function exportObject({ storage, objects }: Store, object: string, target: string): Promise<void> {
  const source = (!storage.isRemote && (await storage.localFile(`objects/${object}`))) || (await objects.path(object));
  const [original, existing] = [await stat(source), await unlessMissing(stat(target))];
  if (existing?.size === original.size && existing.mtime.getTime() === original.mtime.getTime()) return;
  const copy = async (draft: string): Promise<void> => {
    // A copy, never a link, so that editing an output cannot reach the store.
    await copyFile(source, draft, constants.COPYFILE_FICLONE);
    await utimes(draft, original.mtime, original.mtime);
  };
  await replaceFile(target, copy, { draftFolder: storage.scratchDir }).catch((error: unknown) => {
    if (!hasCode(error, 'EXDEV')) throw error;
    return replaceFile(target, copy);
  });
}

/** Copies a node's results into the output folder, each in one step, so that none is ever seen half written. */
export async function exportOutputs(
  store: Store,
  outputDir: string,
  exports: readonly Export[],
  { tables = {}, files = {}, outputs = {} }: Products,
): Promise<void> {
  const copies = exports.flatMap((copy): [object: string, path: string][] => {
    if ('filesIn' in copy) return Object.entries(files).map(([name, object]) => [object, join(copy.filesIn, name)]);
    const table = tables[copy.table];
    return table ? [[table.object, copy.path]] : [];
  });
  for (const [path, object] of Object.entries(outputs)) copies.push([object, path]);
  await mapInBatches(copies, ([object, path]) => exportObject(store, object, resolve(outputDir, path)));
}
