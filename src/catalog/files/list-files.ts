import { readdir, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { resolveSecrets } from '../../config/secrets.ts';
import { nearMatch } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import type { FileEntry } from '../entry/entry.ts';
import { forDataSet } from '../in-data-set.ts';
import { escapeGroups, splitAtWildcard, withoutBookkeeping } from './patterns.ts';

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
