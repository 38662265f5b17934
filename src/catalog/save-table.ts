import { extname } from 'node:path';
import { hasCode, UserError } from '../errors/user-error.ts';
import { replaceFile } from '../native/replace-file.ts';
import { isS3Url } from '../store/storage/storage.ts';
import { portableRelation } from '../table/convert/rows.ts';
import { Table } from '../table/table.ts';
import type { WriteIdentity } from './data-set.ts';
import { type CatalogEntry, type FileEntry, forDataSet, inDataSet } from './entry/entry.ts';
import { localPath, s3UrlOf, uploadFile } from './files/find-files.ts';
import { withScratchFile } from './files/scratch.ts';
import { FORMATS, formatNamed } from './formats/formats.ts';
import { loadFormat } from './formats/load-format.ts';
import { saveService } from './services.ts';

export async function saveLocally(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  try {
    await replaceFile(path, write, { isDurable: true });
  } catch (error) {
    if (!hasCode(error, 'EISDIR', 'ENOTDIR', 'EEXIST')) throw error;
    throw new UserError(`${path} cannot be written, because it is a folder or lies below a file. Choose another path.`);
  }
}

/** Where and how a file entry is saved. An entry that cannot be saved as it says is refused. */
function describeOutput(entry: FileEntry) {
  if (/[*?]/.test(entry.filepath)) throw new UserError('an output needs the path of one file, not a pattern.');
  const path = s3UrlOf(entry) ?? localPath(entry);
  const gzip = /\.gz$/i.test(path);
  const extension = extname(gzip ? path.slice(0, -3) : path)
    .slice(1)
    .toLowerCase();
  const named = formatNamed(extension);
  const format = entry.type === 'json' && named === 'jsonl' ? named : (entry.type ?? named);
  const usable = format && FORMATS[format].writeOptions;
  if (!format || !usable) throw new UserError('an output needs the type csv, parquet, json, jsonl or arrow.');
  if (gzip && (format === 'parquet' || format === 'arrow')) throw new UserError(`${format} is not saved as .gz.`);
  const ignored = Object.keys(entry.options).find((option) => !usable.includes(option));
  if (ignored) throw new UserError(`${ignored} would be ignored when saving. Remove it.`);
  const { encoding = 'utf-8', decimal = '.' } = entry.options;
  if (!/^utf[-_]?8$/i.test(encoding)) throw new UserError('outputs are written as UTF-8. Remove encoding.');
  if (typeof decimal !== 'string') throw new UserError('an output has one decimal mark for all columns.');
  return { path, format, options: { ...(extension === 'tsv' && { delimiter: '\t' }), ...entry.options, gzip } };
}

async function writeFormat(entry: FileEntry, table: Table, path: string): Promise<void> {
  const { format, options } = describeOutput(entry);
  await (await loadFormat(format)).write!(table, path, options);
}

async function saveFile(entry: FileEntry, table: Table): Promise<void> {
  const { path } = describeOutput(entry);
  if (!isS3Url(path)) return saveLocally(path, (draft) => writeFormat(entry, table, draft));
  await withScratchFile(async (draft) => {
    await writeFormat(entry, table, draft);
    await uploadFile(path, draft);
  });
}

/** Saves all rows or none. Saving again with the same key adds no rows. It does not check the entry's contract. */
export function saveTable(entry: CatalogEntry, table: Table, write: WriteIdentity): Promise<void> {
  return forDataSet(entry, async () => {
    const portable = new Table(await portableRelation(table.relation));
    await (entry.kind === 'files' ? saveFile(entry, portable) : saveService(entry, portable, write));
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
