import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** The folder that this user's projects share for downloads, where each system expects it. */
export function cacheFolder(): string {
  const { CAIRNML_CACHE_DIR, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  if (CAIRNML_CACHE_DIR) return resolve(CAIRNML_CACHE_DIR);
  if (process.platform === 'win32') return join(LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'cairnml');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'cairnml');
  return join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'cairnml');
}
