import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { packageRoot } from '../values/package-root.ts';

type BuiltFile = 'cli.js' | 'compute-process.js' | 'worker-process.js' | 'server-process.js' | 'workflow-bundle.js';

/** A file that scripts/build.mjs makes, to be run in a process or sandbox of its own. */
export function builtFile(name: BuiltFile): string {
  return join(packageRoot(), 'dist', name);
}

/** Windows has none. There, Node itself ends a process's children when it dies. */
export const HAS_PROCESS_GROUPS = process.platform !== 'win32';

/** Kills a process that was started in a group of its own, with all that it started. */
export function killGroup(leader: number): void {
  try {
    process.kill(HAS_PROCESS_GROUPS ? -leader : leader, 'SIGKILL');
  } catch {
    // They have all ended already.
  }
}

/** Has a shell kill a group once this process has ended, even by SIGKILL, which closes the pipe. Gives the shell. */
export function takeGroupAlong(leader: number): ChildProcess | undefined {
  if (!HAS_PROCESS_GROUPS) return undefined;
  const script = `read line; kill -s KILL -- -${leader}`;
  // Without a shell, the next supervisor still finds its orphan, and a compute process ends once its thread is free.
  return spawn('sh', ['-c', script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] }).on('error', () => {});
}

/**
 * For a process that mostly waits for others. Loading its packages would make V8 grow its heap for new objects by 20 MB,
 * and optimize, on a core that the run needs, code that never runs again.
 */
export function spareResources(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  // Later versions lack this flag, and would say so on stderr.
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=1500000');
}
