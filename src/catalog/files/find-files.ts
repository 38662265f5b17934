import { readdir, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { redactor, resolveSecrets } from '../../config/secrets.ts';
import { nearMatch, UserError } from '../../errors/user-error.ts';
import type { Bucket } from '../../store/storage/s3/bucket.ts';
import { isS3Url, parseS3Url } from '../../store/storage/storage.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import { digest } from '../../values/digest.ts';
import { type FileEntry, forDataSet } from '../entry/entry.ts';
import { scratchPath } from './scratch.ts';
import type { SourceFile } from './source-file.ts';

const WILDCARD = /[*?[{]/;

/** Splits a path before its first part with a wildcard, if it has one. `base` is empty or ends with a slash. */
function splitAtWildcard(parts: readonly string[]): { base: string; pattern: string } | undefined {
  const first = parts.findIndex((part) => WILDCARD.test(part));
  if (first < 0) return undefined;
  return { base: [...parts.slice(0, first), ''].join('/'), pattern: parts.slice(first).join('/') };
}

/** A name such as `sales (1).csv` is no extended pattern. */
function escapeGroups(pattern: string): string {
  return pattern.replace(/[()!+@]/g, '\\$&');
}

/** Spark leaves `_SUCCESS` beside its data, and Excel `~$book.xlsx`. */
function isBookkeeping(path: string): boolean {
  return path.split('/').some((part) => /^([_.]|~\$)[^=]*$/.test(part));
}

/** Leaves out bookkeeping files, unless the pattern asks for them. */
function withoutBookkeeping(pattern: string, paths: string[]): string[] {
  return isBookkeeping(pattern) ? paths : paths.filter((path) => !isBookkeeping(path));
}

/** The path as the user wrote it, with secrets filled in. */
function givenPath({ filepath }: FileEntry): string {
  const path = resolveSecrets(filepath).replace(/^~(?=[\\/])/, homedir);
  const scheme = /^([a-z][a-z\d]+):\/\//i.exec(path)?.[0];
  if (scheme)
    throw new UserError(`filepath starts with ${scheme}, but must be a path on this machine or an s3:// URL.`);
  return path;
}

export function localPath(entry: FileEntry): string {
  return resolve(entry.projectDir, givenPath(entry));
}

/** Splits the path before its first wildcard. Brackets in the project's own folder are no wildcards. */
function splitPattern(entry: FileEntry): { base: string; pattern: string } {
  const path = givenPath(entry);
  const { base, pattern } = splitAtWildcard(path.split(sep === '/' ? '/' : /[\\/]/)) ?? { base: path, pattern: '' };
  return { base: resolve(entry.projectDir, base), pattern };
}

async function match(folder: string, pattern: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const found = await glob(escapeGroups(pattern), { cwd: folder });
  return withoutBookkeeping(pattern, found)
    .map((path) => join(folder, path))
    .sort();
}

async function noFiles(entry: FileEntry): Promise<UserError> {
  const path = localPath(entry);
  const neighbour = nearMatch(basename(path), await readdir(dirname(path)).catch(() => []));
  const start = !isAbsolute(givenPath(entry));
  const hint = neighbour && neighbour !== basename(path) ? ` Did you mean ${JSON.stringify(neighbour)}?` : '';
  return new UserError(`there is no file at ${entry.filepath}${start ? ` in ${entry.projectDir}` : ''}.${hint}`);
}

/** The files that an entry names: one file, all below a folder, or the matches of a pattern. Absolute and sorted. */
export function listFiles(entry: FileEntry): Promise<string[]> {
  return forDataSet(entry, async () => {
    const path = localPath(entry);
    const found = await stat(path).catch(() => undefined);
    if (found && !found.isDirectory()) return [path];
    const { base, pattern } = found ? { base: path, pattern: '**' } : splitPattern(entry);
    const files = pattern ? await match(base, pattern) : [];
    if (files.length === 0) throw await noFiles(entry);
    return files;
  });
}

/** A file on another machine, as it was when it was listed. */
export interface RemoteFile {
  /** Its URL, with `${env:NAME}` in place of any secret. */
  readonly origin: string;
  /** Equal for two listings of the same bytes at the same place. */
  readonly version: string;
  download(path: string): Promise<void>;
}

/** The entry's URL with secrets filled in, if it is one on S3. */
export function s3UrlOf({ filepath }: FileEntry): string | undefined {
  const url = resolveSecrets(filepath);
  return isS3Url(url) ? url : undefined;
}

async function openBucket(name: string): Promise<Bucket> {
  return new (await import('../../store/storage/s3/bucket.ts')).Bucket(name);
}

/** The keys that `wanted` names, and its literal prefix, which they all share. */
async function select(bucket: Bucket, wanted: string) {
  const split = splitAtWildcard(wanted.split('/'));
  const { items } = await bucket.list(split?.base ?? wanted);
  const exact = items.filter(({ key }) => key === wanted);
  if (exact.length > 0) return { base: wanted, items: exact };
  const { base, pattern } = split ?? { base: wanted.replace(/(?<=[^/])$/, '/'), pattern: '**' };
  const { default: picomatch } = await import('picomatch');
  const matches = picomatch(escapeGroups(pattern));
  const below = items.filter(({ key }) => key.startsWith(base)).map(({ key }) => key.slice(base.length));
  const chosen = new Set(withoutBookkeeping(pattern, below).flatMap((path) => (matches(path) ? base + path : [])));
  return { base, items: items.filter(({ key }) => chosen.has(key)) };
}

/** The objects that an entry names, by the rules for files: one, all below a prefix, or a pattern's matches. Sorted. */
function listS3Files(entry: FileEntry, url: string): Promise<RemoteFile[]> {
  return forDataSet(entry, async () => {
    const wanted = parseS3Url(url);
    const bucket = await openBucket(wanted.bucket);
    const { base, items } = await select(bucket, wanted.key);
    if (items.length === 0) throw new UserError(`there is no file at ${entry.filepath}.`);
    // Only the start, because the folders after it are values of columns.
    const start = redactor(entry.filepath)(`s3://${bucket.name}/${base}`);
    return items
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .map(({ key, etag, bytes, modifiedAt }) => {
        const origin = start + key.slice(base.length);
        const download = async (path: string): Promise<void> => {
          if (await bucket.download(key, path, etag)) return;
          throw new UserError(`${origin} changed while it was being read. Run again once it is fully written.`);
        };
        return { origin, version: digest([bucket.name, key, etag, bytes, modifiedAt]), download };
      });
  });
}

export async function uploadFile(url: string, path: string): Promise<void> {
  const { bucket, key } = parseS3Url(url);
  await (await openBucket(bucket)).upload(key, path);
}

/** Relative, so that it is the same wherever the project is, unless the entry names a fixed place outside it. */
function originOf(entry: FileEntry, path: string): string {
  const near = relative(entry.projectDir, path).split(sep);
  return (near[0] === '..' && isAbsolute(givenPath(entry))) || isAbsolute(near.join(sep)) ? path : near.join('/');
}

/** The files that an entry names, on this machine or on S3, sorted. */
export async function findFiles(entry: FileEntry): Promise<(SourceFile | RemoteFile)[]> {
  const url = s3UrlOf(entry);
  if (url) return listS3Files(entry, url);
  return (await listFiles(entry)).map((path) => ({ path, origin: originOf(entry, path) }));
}

/** Like `findFiles`, but downloads those on S3. The copies last as long as the process. */
export async function fetchFiles(entry: FileEntry): Promise<SourceFile[]> {
  return mapInBatches(await findFiles(entry), async (file) => {
    if ('path' in file) return file;
    const path = scratchPath();
    await file.download(path);
    return { path, origin: file.origin };
  });
}
