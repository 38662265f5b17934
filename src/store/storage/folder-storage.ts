import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { link, mkdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { hasCode } from '../../errors/user-error.ts';
import { withDraft } from '../../native/replace-file.ts';
import type { FileCheck, Storage, StoredItem } from './storage.ts';

export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/**
 * For small files. Each asynchronous call would cost a trip to another thread, which takes longer than the call itself.
 * It waits for the event loop's next turn, so that heartbeats go on between thousands of records.
 */
function inOneTurn<T>(work: () => T): Promise<T> {
  return setImmediate().then(work);
}

/** Storage in a local folder. Files are finished in its scratch folder, then renamed into place. */
export class FolderStorage implements Storage {
  readonly location: string;
  readonly isRemote = false;

  constructor(folder: string) {
    this.location = folder;
  }

  get scratchDir(): string {
    const folder = join(this.location, 'scratch');
    if (mkdirSync(folder, { recursive: true })) writeFileSync(join(folder, '.gitignore'), '*\n');
    return folder;
  }

  #path(key: string): string {
    return join(this.location, key);
  }

  read(key: string): Promise<Uint8Array | undefined> {
    return unlessMissing(inOneTurn(() => readFileSync(this.#path(key))));
  }

  async has(key: string): Promise<boolean> {
    return existsSync(this.#path(key));
  }

  async write(key: string, bytes: Uint8Array): Promise<void> {
    const [draft, path] = [join(this.scratchDir, randomUUID()), this.#path(key)];
    await inOneTurn(() => {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(draft, bytes);
      renameSync(draft, path);
    }).catch(async (error: unknown) => {
      await rm(draft, { force: true }).catch(() => {});
      throw error;
    });
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    return withDraft(this.scratchDir, async (draft) => {
      // Flushed, because what is created once cannot be made again after a power cut.
      await writeFile(draft, bytes, { flush: true });
      try {
        await mkdir(dirname(this.#path(key)), { recursive: true });
        await link(draft, this.#path(key));
        return true;
      } catch (error) {
        if (hasCode(error, 'EEXIST')) return false;
        throw error;
      }
    });
  }

  async moveIn(key: string, path: string): Promise<void> {
    await mkdir(dirname(this.#path(key)), { recursive: true });
    await rename(path, this.#path(key));
  }

  async localFile(key: string, isWhole: FileCheck = async () => true): Promise<string | undefined> {
    return (await this.has(key)) && (await isWhole(this.#path(key))) ? this.#path(key) : undefined;
  }

  async children(prefix: string): Promise<string[]> {
    const names = (await unlessMissing(inOneTurn(() => readdirSync(this.#path(prefix))))) ?? [];
    // File managers leave hidden files behind, and no key starts with a dot.
    return names.filter((name) => !name.startsWith('.')).sort();
  }

  async list(prefix: string): Promise<StoredItem[]> {
    const items: StoredItem[] = [];
    for (const name of await this.children(prefix)) {
      const key = `${prefix}/${name}`;
      const stats = await unlessMissing(stat(this.#path(key)));
      if (stats?.isDirectory()) items.push(...(await this.list(key)));
      else if (stats) items.push({ key, bytes: stats.size, modifiedAt: stats.mtime });
    }
    return items;
  }

  remove(key: string): Promise<void> {
    return rm(this.#path(key), { recursive: true, force: true, maxRetries: 3 });
  }
}
