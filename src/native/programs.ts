import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const PYTHONS = process.platform === 'win32' ? ['py', 'python'] : ['python3', 'python'];

/** What a program prints. If it fails, the error holds its last complaint. */
export async function run(program: string, args: readonly string[], cwd?: string): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { cwd, windowsHide: true })).stdout.trim();
  } catch (error) {
    const complaint = (error as { stderr?: string }).stderr?.trim().split('\n').at(-1);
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
