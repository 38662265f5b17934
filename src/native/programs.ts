import { type ExecFileOptions, execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';

const PYTHONS = process.platform === 'win32' ? ['py', 'python'] : ['python3', 'python'];

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The programs of this name on the PATH. A relative folder is left out, because any file there could pose as one. */
export function programsNamed(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  return folders.map((folder) => join(folder, process.platform === 'win32' ? `${name}.exe` : name)).filter(isFile);
}

type RunOptions = Pick<ExecFileOptions, 'cwd' | 'env' | 'signal'>;

/** What a program prints. If it fails, the error holds its last complaint. */
export async function run(program: string, args: readonly string[], options: RunOptions = {}): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { ...options, windowsHide: true })).stdout.trim();
  } catch (error) {
    const lines = (error as { stderr?: string }).stderr?.trim().split('\n') ?? [];
    // The conda programs end with advice and links, after the request that failed.
    const complaint = (
      lines.find((line) => /Download error|status: \d|Conda\w+Error/.test(line)) ?? lines.at(-1)
    )?.trim();
    throw complaint ? new Error(complaint, { cause: error }) : error;
  }
}

/** The first Python on the PATH that can run this code, and what it printed. */
export async function askPython(code: string): Promise<{ python: string; answer: string } | undefined> {
  // Python looks for modules in the working folder first, where any file could pose as one.
  const guarded = `import sys; sys.path = [entry for entry in sys.path if entry]; ${code}`;
  for (const python of PYTHONS) {
    const answer = await run(python, ['-c', guarded]).catch(() => undefined);
    if (answer !== undefined) return { python, answer };
  }
  return undefined;
}
