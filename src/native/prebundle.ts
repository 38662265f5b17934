import { isAscii } from 'node:buffer';
import { mkdirSync, readdirSync, readFileSync, renameSync, rm, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { packageRoot } from '../values/package-root.ts';
import { cacheFolder } from './cache-folder.ts';

// The build makes one script of each of cairnml's programs and of its largest packages: see scripts/build/prebundles.mjs.

const KEPT_MS = 7 * 86_400_000;
const groups = new Map<string, Readonly<Record<string, () => object>>>();

function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

/** Compiles every function now. V8 would wait for each one's first call, and so leave it out of the cache. */
function compileWhole(source: string, filename: string): Script {
  setFlagsFromString('--no-lazy');
  try {
    // With another origin, or V8 would hand back the script whose cache it has just refused.
    return new Script(source, { filename, columnOffset: 1 });
  } finally {
    setFlagsFromString('--lazy');
  }
}

/** Also clears out what other versions left long ago. A cache that cannot be written only costs some time. */
function saveCompiled(path: string, compile: () => Script): void {
  const draft = `${path}.${process.pid}`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    // First, so that nothing is compiled in vain.
    writeFileSync(draft, '');
    writeFileSync(draft, compile().createCachedData(), { flush: true });
    renameSync(draft, path);
    for (const other of readdirSync(dirname(path)).map((name) => join(dirname(path), name)))
      if (statSync(other).mtimeMs < Date.now() - KEPT_MS) rmSync(other);
  } catch {
    // It may fail for the same reason, and rmSync would throw.
    rm(draft, { force: true }, () => {});
  }
}

/** Runs a bundle, which finds what it leaves out as `homeFile` would, and gives its exports. */
function open<Exports>(name: string, homeFile: string): Exports {
  const filename = join(packageRoot(), 'dist', 'prebundles', `${name}.cjs`);
  const bytes = readFileSync(filename);
  const text = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const source = `(function (module, require, __dirname) {${text}\n})`;
  // V8 checks only the length of the source, so the name has the hash from its first line.
  const path = join(
    cacheFolder(),
    'compiled',
    `${name}-${text.slice(3, 19)}-${process.version}-${cachedDataVersionTag()}`,
  );
  const cachedData = readIfThere(path);
  let script = cachedData && new Script(source, { filename, cachedData });
  if (script?.cachedDataRejected !== false) saveCompiled(path, () => (script = compileWhole(source, filename)));
  const module = { exports: {} };
  (script ?? new Script(source, { filename })).runInThisContext()(module, createRequire(homeFile), dirname(homeFile));
  return module.exports as Exports;
}

/** A package from its group's bundle, which finds what it leaves out as the package `home` would. */
export function loadPrebundle(group: string, home: string, name: string): object {
  if (!groups.has(group)) groups.set(group, open(group, createRequire(import.meta.url).resolve(home)));
  return groups.get(group)![name]!();
}

/** Runs the command, or another of cairnml's processes. A script has neither `import.meta` nor `import()` of its own. */
export function runProgram(name: string): Promise<void> {
  type Program = (url: string, load: (url: string) => Promise<unknown>) => Promise<void>;
  return open<Program>(name, fileURLToPath(import.meta.url))(import.meta.url, (url) => import(url));
}
