import { exec } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../../src/values/package-root.ts';

export const ROOT = packageRoot();
export const TSC = `node "${join(ROOT, 'node_modules/typescript/bin/tsc')}"`;
export const ENTRY_POINTS = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports).map(
  (path) => `cairnml${path.slice(1)}`,
);

/** A command line's stdout, as a user's shell would give it. If it fails, the error holds all that it printed. */
export function shell(command, cwd) {
  const isOuters = (name) => /^(TEMPORAL_|npm_(package|lifecycle|config_local_prefix))/.test(name);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOuters(name)));
  return new Promise((resolve, reject) =>
    exec(command, { cwd, env, maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
      error ? reject(new Error(`${command} failed:\n${stdout}${stderr}`)) : resolve(stdout),
    ),
  );
}
