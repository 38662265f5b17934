import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export function hashOf(...paths) {
  const hash = createHash('sha256');
  const feed = (path) => {
    if (!statSync(path).isDirectory()) return hash.update(path).update(readFileSync(path));
    for (const name of readdirSync(path).sort()) feed(`${path}/${name}`);
  };
  paths.forEach(feed);
  return hash.digest('hex');
}

/** In one step, so that a process that starts meanwhile reads the old file or the new one. */
export function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, content, { mode: path.endsWith('cli.js') ? 0o755 : 0o644 });
  renameSync(`${path}.${process.pid}`, path);
}

/** Makes a part of dist/, unless the files that it is made from are unchanged. */
export async function unlessCurrent(name, inputs, make) {
  const stamp = join('dist', '.stamps', name);
  const hash = hashOf('scripts/build.mjs', 'scripts/build', 'package.json', ...inputs);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return;
  await make();
  write(stamp, hash);
}
