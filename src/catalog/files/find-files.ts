import { isAbsolute, relative, sep } from 'node:path';
import { mapInBatches } from '../../values/concurrency.ts';
import type { FileEntry } from '../entry/entry.ts';
import { listFiles } from './list-files.ts';
import { listS3Files, type RemoteFile, s3UrlOf } from './s3-files.ts';
import { scratchPath } from './scratch.ts';
import type { SourceFile } from './source-file.ts';

/** Relative within the project, so that it is the same wherever the project is. */
function originOf({ projectDir }: FileEntry, path: string): string {
  const near = relative(projectDir, path).split(sep);
  return near[0] === '..' || isAbsolute(near.join(sep)) ? path : near.join('/');
}

/** The files that an entry names, on this machine or on S3, sorted. */
export async function findFiles(entry: FileEntry): Promise<(SourceFile | RemoteFile)[]> {
  const url = s3UrlOf(entry);
  if (url) return listS3Files(entry, url);
  return (await listFiles(entry)).map((path) => ({ path, origin: originOf(entry, path) }));
}

/** The same, all on this machine. Copies last as long as the process. */
export async function fetchFiles(entry: FileEntry): Promise<SourceFile[]> {
  return mapInBatches(await findFiles(entry), async (file) => {
    if ('path' in file) return file;
    const path = scratchPath();
    await file.download(path);
    return { path, origin: file.origin };
  });
}
