import { resolve } from 'node:path';
import { UserError } from '../errors/user-error.ts';
import { cachedPath, type FindOptions, type NativeTool, type Source } from './native-tool.ts';
import { isFile } from './programs.ts';

export class NotFetchedError extends Error {}

let watcher: FindOptions = {};

/** Hears of every fetch of this process, which may begin deep inside a fit. */
export function watchFetches(
  onProgress: FindOptions['onProgress'],
  onFailedSource?: FindOptions['onFailedSource'],
): void {
  watcher = { onProgress, onFailedSource };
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
  const inCache = (sources: readonly Source[]) => sources.map((source) => cachedPath(tool, source)).find(isFile);
  const found =
    inCache(tool.sources.filter(({ caveat }) => !caveat)) ?? (await tool.findInstalled()) ?? inCache(tool.sources);
  if (found) return found;
  if (options.mayFetch === false) throw new NotFetchedError(`${tool.title} is not on this machine yet.`);
  return (await import('./fetch-tool.ts')).fetchTool(tool, { ...watcher, ...options });
}
