import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from '../errors/user-error.ts';
import { cacheFolder } from './cache-folder.ts';
import { type FindOptions, type NativeTool, PLATFORM } from './native-tool.ts';

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export class NotFetchedError extends Error {}

let watcher: FindOptions = {};

/** Hears of every fetch of this process, which may begin deep inside a fit. */
export function watchFetches(onProgress: FindOptions['onProgress']): void {
  watcher = { onProgress };
}

/** The path of a tool: from its setting, else the cache, else an installed copy, else a download into the cache. */
export async function findTool(tool: NativeTool, options: FindOptions = {}): Promise<string> {
  const chosen = process.env[tool.setting];
  if (chosen) {
    if (isFile(chosen)) return resolve(chosen);
    throw new UserError(
      `${tool.setting} is "${chosen}", which is not a file. Point it at ${tool.fileName}, or unset it.`,
    );
  }
  const cached = join(cacheFolder(), `${tool.distribution}-${tool.version}-${PLATFORM}`, tool.fileName);
  if (isFile(cached)) return cached;
  const installed = await tool.findInstalled();
  if (installed) return installed;
  if (options.mayFetch === false)
    throw new NotFetchedError(`${tool.title} ${tool.version} is not on this machine yet.`);
  const { fetchTool } = await import('./fetch-tool.ts');
  await fetchTool(tool, cached, { ...watcher, ...options });
  return cached;
}

/** Whether two versions differ in their patch number at most. */
export function isSameMinorVersion(version: string, wanted: string): boolean {
  return version.startsWith(wanted.slice(0, wanted.lastIndexOf('.') + 1));
}
