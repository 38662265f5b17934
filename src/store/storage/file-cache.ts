import { rmSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { hasCode } from '../../errors/user-error.ts';
import { digest } from '../../values/digest.ts';
import { unlessMissing } from './folder-storage.ts';

// An entry is a folder with the file and one mark for each process that is using it. DuckDB opens a file by its path
// each time that a query reads it, so a marked file must stay. The folder's time is that of the last use.

const FILE = 'file';
const marks = new Set<string>();

/** Says that this process no longer uses any path that a cache has given it. */
export function releaseCachedFiles(): void {
  for (const mark of marks) rmSync(mark, { force: true });
  marks.clear();
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

/** Files that the processes of one machine share. Beyond its size, the longest unused go first. */
export class FileCache {
  readonly #folder: string;
  readonly #mostBytes: number;

  constructor(folder: string, mostBytes: number) {
    this.#folder = folder;
    this.#mostBytes = mostBytes;
  }

  /** The path for a name, whether or not the file is there. It stays until {@link releaseCachedFiles}. */
  async hold(name: string): Promise<string> {
    const entry = join(this.#folder, digest(name));
    const mark = join(entry, String(process.pid));
    await mkdir(entry, { recursive: true, mode: 0o700 });
    await writeFile(mark, '');
    marks.add(mark);
    await utimes(entry, new Date(), new Date());
    return join(entry, FILE);
  }

  /** Takes over a file on the same disk, and gives its new path. */
  async moveIn(name: string, file: string): Promise<string> {
    const path = await this.hold(name);
    await rename(file, path);
    await this.#trim();
    return path;
  }

  remove(name: string): Promise<void> {
    return rm(join(this.#folder, digest(name)), { recursive: true, force: true });
  }

  async #trim(): Promise<void> {
    const entries = await Promise.all(
      (await readdir(this.#folder)).map(async (name) => {
        const path = join(this.#folder, name, FILE);
        const [file, folder] = await Promise.all([path, dirname(path)].map((each) => unlessMissing(stat(each))));
        return { folder: dirname(path), bytes: file?.size ?? 0, usedAt: folder?.mtimeMs ?? 0 };
      }),
    );
    let excess = entries.reduce((sum, { bytes }) => sum + bytes, 0) - this.#mostBytes;
    for (const { folder, bytes } of entries.sort((a, b) => a.usedAt - b.usedAt)) {
      if (excess <= 0) return;
      const users = ((await unlessMissing(readdir(folder))) ?? []).map(Number).filter(Number.isInteger);
      if (users.some(isAlive)) continue;
      await rm(folder, { recursive: true, force: true, maxRetries: 2 });
      excess -= bytes;
    }
  }
}
