import { isAbsolute, relative } from 'node:path';
import { type CatalogEntry, outputPaths, saveTable, writeFileAt } from '../../catalog/index.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { isS3Url } from '../../store/storage/s3/s3-url.ts';
import type { Table } from '../../table/table.ts';

/**
 * Saves a table where its entry says. A worker that shares no folder with the project leaves a local file in the store
 * instead, and gives it as one of the node's `outputs`, for the client to put in place.
 */
export async function saveEntry(
  { session: { store, settings } }: Scope,
  workspace: Workspace,
  entry: CatalogEntry,
  table: Table,
  idempotencyKey: string,
): Promise<Record<string, string>> {
  const [path = ''] = outputPaths(entry);
  if (entry.kind !== 'files' || !store.storage.isRemote || isS3Url(path)) {
    await saveTable(entry, table, { idempotencyKey });
    return {};
  }
  const object = await workspace.saveFile((draft) => writeFileAt(entry, table, draft));
  return { [isAbsolute(entry.filepath) ? path : relative(settings.outputDir, path)]: object };
}
