import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/values/package-root.ts';

const HOME = join(packageRoot(), 'node_modules', '.cache', 'python');
const PROGRAM = process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python';

/** The path of a Python with these packages, which are installed on first use. Undefined where they cannot be. */
export function pythonWith(name, packages) {
  const note = join(HOME, `${name}.path`);
  if (!existsSync(note)) {
    mkdirSync(HOME, { recursive: true });
    // A folder of its own, because another test file may be installing the same at this moment.
    const folder = mkdtempSync(join(HOME, `${name}-`));
    try {
      execFileSync(process.env.CAIRNML_TEST_PYTHON ?? 'python3', ['-m', 'venv', folder]);
      execFileSync(join(folder, PROGRAM), ['-m', 'pip', 'install', '-q', '--no-compile', ...packages]);
    } catch (error) {
      console.warn(`${name} could not be installed: ${error.message}`);
      return undefined;
    }
    writeFileSync(join(folder, 'path'), join(folder, PROGRAM));
    renameSync(join(folder, 'path'), note);
  }
  return readFileSync(note, 'utf8');
}
