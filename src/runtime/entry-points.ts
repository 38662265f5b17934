import { join } from 'node:path';
import { packageRoot } from '../values/package-root.ts';

type BuiltFile = 'cli.js' | 'compute-process.js' | 'worker-process.js' | 'server-process.js' | 'workflow-bundle.js';

/** A file that scripts/build.mjs makes, to be run in a process or sandbox of its own. */
export function builtFile(name: BuiltFile): string {
  return join(packageRoot(), 'dist', name);
}
