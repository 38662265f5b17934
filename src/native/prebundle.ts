import { mkdirSync, readFileSync, renameSync, rm, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';
import { packageRoot } from '../values/package-root.ts';
import { cacheFolder } from './cache-folder.ts';

// The build turns imports of the largest packages into calls of loadPrebundle: see scripts/build/prebundles.mjs.

interface Prebundle {
  readonly script: Script;
  readonly loaders: Readonly<Record<string, () => object>>;
  readonly cachePath: string;
  readonly isCached: boolean;
}

const opened = new Map<string, Prebundle>();

function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

function open(group: string, home: string): Prebundle {
  const filename = join(packageRoot(), 'dist', 'prebundles', `${group}.cjs`);
  const source = readFileSync(filename, 'latin1');
  // V8 checks only the length of the source, so the name has the hash from its first line.
  const name = `${group}-${source.slice(3, 19)}-${process.version}-${cachedDataVersionTag()}`;
  const cachePath = join(cacheFolder(), 'compiled', name);
  const cachedData = readIfThere(cachePath);
  const script = new Script(`(function (module, require, __dirname) {${source}\n})`, { filename, cachedData });
  const homeFile = createRequire(import.meta.url).resolve(home);
  const module = { exports: {} };
  script.runInThisContext()(module, createRequire(homeFile), dirname(homeFile));
  return { script, loaders: module.exports, cachePath, isCached: script.cachedDataRejected === false };
}

/**
 * Synchronous, unlike `replaceFile`, because a short command may exit right after loading. A cache that cannot be
 * written only costs the next process some time.
 */
function saveCompiled({ script, cachePath }: Prebundle): void {
  const draft = `${cachePath}.${process.pid}`;
  try {
    mkdirSync(dirname(cachePath), { recursive: true });
    writeFileSync(draft, script.createCachedData(), { flush: true });
    renameSync(draft, cachePath);
  } catch {
    // It may fail for the same reason, and rmSync would throw.
    rm(draft, { force: true }, () => {});
  }
}

/** A package from its group's bundle, which finds what it leaves out as the package `home` would. */
export function loadPrebundle(group: string, home: string, name: string): object {
  const prebundle = opened.get(group) ?? open(group, home);
  opened.set(group, prebundle);
  const exports = prebundle.loaders[name]!();
  // Only now, so that the cache has the functions that loading has run.
  if (!prebundle.isCached) saveCompiled(prebundle);
  return exports;
}
