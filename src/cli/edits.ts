import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { glob } from 'tinyglobby';
import type { FileEntry } from '../catalog/entry/entry.ts';
import { s3UrlOf } from '../catalog/files/find-files.ts';
import { findFiles } from '../catalog/index.ts';
import type { Session } from '../pipeline/session.ts';
import { catalogEntry } from '../pipeline/sources.ts';

// Polling, because file events miss some editors' saves and do not cross into containers or network drives.

export interface Watched {
  /** Lists the files as they are now. */
  list(): Promise<readonly string[]>;
  /** Whether a change to this file during the last attempt counts too. By default it does. */
  wasRead?(path: string): boolean;
}

const POLL_MS = 20;
/** Listing costs far more than looking at the files that are known, so a new file is found at every tenth look. */
const LOOKS_PER_LIST = 10;
/** Looking may take this part of the time, however many files there are. */
const BUSY_SHARE = 0.1;

function filesBelow(cwd: string, pattern = '**'): Promise<string[]> {
  return glob(pattern, { cwd, absolute: true, ignore: ['**/node_modules'], followSymbolicLinks: false });
}

/** The code, config and local data that a plan was made from. None of them is written by its run. */
export function inputsOf(file: string, session: Session): Watched {
  const {
    sources,
    settings: { projectDir },
  } = session;
  const { bundle, definition } = session.code;
  const { conf = 'conf', parameters, catalog, engine, mlflow } = definition.path;
  const modules = bundle.files ?? [];
  const named = [parameters, catalog, engine, mlflow].flatMap((path) => (path ? resolve(projectDir, path) : []));
  const entries = Object.keys(sources).map((name) => catalogEntry(session, name) as FileEntry);
  const list = async (): Promise<string[]> => {
    const data = entries.filter((entry) => !s3UrlOf(entry)).map((entry) => findFiles(entry).catch(() => []));
    const paths = (await Promise.all(data)).flat().flatMap((found) => ('path' in found ? found.path : []));
    return [file, ...modules, ...named, ...(await filesBelow(resolve(projectDir, conf), '**/*.{yml,yaml}')), ...paths];
  };
  return { list };
}

/** After a mistake, the fix may be in any file of the project, or in one outside it that an earlier plan read. */
export function wholeProject(folder: string, earlier: Watched | undefined): Watched {
  return {
    list: async () => [...((await earlier?.list()) ?? []), ...(await filesBelow(folder))],
    // Not all files, since a log that holds the error would count as an edit, again and again.
    wasRead: (path) => /\.([cm]?[jt]s|ya?ml)$/.test(path),
  };
}

/** For each file that exists, a text that changes with every write, and the time of that. */
function stampsOf(paths: readonly string[]): Map<string, { stamp: string; changedAt: number }> {
  const stamps = paths.flatMap((path) => {
    try {
      const { ino, size, ctimeMs } = statSync(path);
      return [[path, { stamp: `${ino} ${size} ${ctimeMs}`, changedAt: ctimeMs }] as const];
    } catch {
      return [];
    }
  });
  return new Map(stamps);
}

/**
 * Waits until a watched file is edited, added or removed, and has then been quiet for a moment. An edit made after
 * `since`, while the files were being read, counts too. Gives the files.
 */
export async function nextEdit(watched: Watched, since: number, signal: AbortSignal): Promise<string[]> {
  await sleep(POLL_MS, undefined, { signal });
  let paths = await watched.list();
  let last = stampsOf(paths);
  // A time in the future comes from another machine's clock, and would count for ever.
  const edited = new Set(
    [...last].flatMap(([path, { changedAt }]) =>
      changedAt >= since && changedAt <= Date.now() && (watched.wasRead?.(path) ?? true) ? path : [],
    ),
  );
  for (let pause = POLL_MS, looks = 1; ; looks++) {
    await sleep(pause, undefined, { signal });
    const lookedAt = performance.now();
    if (edited.size > 0 || looks % LOOKS_PER_LIST === 0) paths = await watched.list();
    const now = stampsOf(paths);
    pause = Math.max(POLL_MS, (performance.now() - lookedAt) / BUSY_SHARE);
    const changed = [...last.keys(), ...now.keys()].filter((path) => last.get(path)?.stamp !== now.get(path)?.stamp);
    if (changed.length === 0 && edited.size > 0) return [...edited];
    for (const path of changed) edited.add(path);
    if (changed.length > 0) pause = POLL_MS;
    last = now;
  }
}
