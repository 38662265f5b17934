import { portableRelation } from '../table/rows.ts';
import { Table } from '../table/table.ts';
import type { CatalogEntry } from './entry/entry.ts';
import { describeOutput, saveFile } from './files/save-file.ts';
import { forDataSet, inDataSet } from './in-data-set.ts';
import { saveService } from './services.ts';

/** Saves all rows or none. Saving again with the same key adds no rows. It does not check the entry's contract. */
export function saveTable(
  entry: CatalogEntry,
  table: Table,
  { idempotencyKey }: { readonly idempotencyKey: string },
): Promise<void> {
  return forDataSet(entry, async () => {
    const portable = new Table(await portableRelation(table.relation));
    await (entry.kind === 'files' ? saveFile(entry, portable) : saveService(entry, portable, idempotencyKey));
  });
}

/** The absolute paths that saving would write. It refuses an entry that cannot be saved as it says. */
export function outputPaths(entry: CatalogEntry): string[] {
  try {
    return entry.kind === 'files' ? [describeOutput(entry).path] : [];
  } catch (error) {
    throw inDataSet(entry.name, error);
  }
}
