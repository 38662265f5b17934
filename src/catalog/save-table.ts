import { portableRelation } from '../table/convert/rows.ts';
import { Table } from '../table/table.ts';
import type { CatalogEntry, FileEntry } from './entry/entry.ts';
import { describeOutput, saveFile, writeFormat } from './files/save-file.ts';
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

/** Writes the file that saving would, at another path. */
export function writeFileAt(entry: FileEntry, table: Table, path: string): Promise<void> {
  return forDataSet(entry, async () => writeFormat(entry, new Table(await portableRelation(table.relation)), path));
}

/** The absolute paths or URLs that saving would write. It refuses an entry that cannot be saved as it says. */
export function outputPaths(entry: CatalogEntry): string[] {
  try {
    return entry.kind === 'files' ? [describeOutput(entry).path] : [];
  } catch (error) {
    throw inDataSet(entry.name, error);
  }
}
