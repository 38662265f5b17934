import { createHash } from 'node:crypto';
import { constants, statSync } from 'node:fs';
import { copyFile, open, readFile, stat } from 'node:fs/promises';
import { UserError } from '../errors/user-error.ts';
import { withDraft } from '../native/replace-file.ts';
import type { ProjectFolder } from './project-folder.ts';
import { decodeRecord, encodeRecord } from './record.ts';
import type { Storage } from './storage/storage.ts';

export async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  // One block for the whole file, where a stream would leave a new one for each read to the garbage collector.
  const block = Buffer.allocUnsafe(1 << 20);
  const file = await open(path);
  try {
    for (;;) {
      const { bytesRead } = await file.read(block);
      if (bytesRead === 0) return hash.digest('hex');
      hash.update(block.subarray(0, bytesRead));
    }
  } finally {
    await file.close();
  }
}

export function hashBytes(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** Changes with every write, even one that puts the modification time back. */
export async function stampOf(path: string): Promise<string> {
  const { ino, size, ctimeNs } = statSync(path, { bigint: true });
  return `${ino} ${size} ${ctimeNs}`;
}

/** The stamps of the files that this process has hashed and found whole. */
const verified = new Map<string, string>();

/** The source files that this process has hashed, so that one which plans again and again reads each only once. */
const snapshots = new Map<string, { readonly stamp: string; readonly hash: string }>();

function lost(hash: string): UserError {
  return new UserError(
    `the stored object ${hash.slice(0, 12)} is missing or damaged. Run again to recompute it. For a model, train again.`,
  );
}

/** Immutable files, each named by the SHA-256 of its bytes. */
export class Objects {
  readonly #storage: Storage;
  readonly #projectFolder: ProjectFolder;
  /** Awaited before an object is written or checked, by whoever must keep `gc` from removing it. */
  beforeUse: ((hash: string) => Promise<void>) | undefined;

  constructor(storage: Storage, projectFolder: ProjectFolder) {
    this.#storage = storage;
    this.#projectFolder = projectFolder;
  }

  async put(bytes: Uint8Array): Promise<string> {
    const hash = hashBytes(bytes);
    await this.beforeUse?.(hash);
    await this.#storage.write(`objects/${hash}`, bytes);
    return hash;
  }

  putRecord(value: object): Promise<string> {
    return this.put(encodeRecord(value));
  }

  /** Takes over a finished file from the scratch folder. */
  async moveIn(path: string): Promise<string> {
    const hash = await hashFile(path);
    await this.beforeUse?.(hash);
    await this.#storage.moveIn(`objects/${hash}`, path);
    if (!this.#storage.isRemote) {
      // Most objects are read back at once, and need no second hash.
      const stored = await this.#storage.localFile(`objects/${hash}`);
      if (stored) verified.set(stored, await stampOf(stored));
    }
    return hash;
  }

  /** Stores a file as it is at one moment, so that later changes to it reach no run. */
  async snapshot(path: string): Promise<string> {
    const stamp = await stampOf(path);
    // Some file systems count time in seconds, so a second write soon after the first can leave the stamp as it is.
    const isOld = Date.now() - (await stat(path)).ctimeMs > 3000;
    let hash = snapshots.get(path)?.stamp === stamp ? snapshots.get(path)!.hash : await hashFile(path);
    if (!(await this.isIntact(hash))) {
      hash = await withDraft(this.#storage.scratchDir, async (copy) => {
        await copyFile(path, copy, constants.COPYFILE_FICLONE);
        return this.moveIn(copy);
      });
    }
    if ((await stampOf(path)) !== stamp)
      throw new UserError(`${path} changed while it was being read. Run again once it is fully written.`);
    if (isOld) snapshots.set(path, { stamp, hash });
    return hash;
  }

  #checkedFile(hash: string): Promise<string | undefined> {
    return this.#storage.localFile(`objects/${hash}`, async (path) => {
      const stamp = await stampOf(path);
      if (verified.get(path) !== stamp && (await hashFile(path)) !== hash) return false;
      verified.set(path, stamp);
      return true;
    });
  }

  /** An object on a server is only looked for, or planning would download every table. It is checked when it is read. */
  async isIntact(hash: string): Promise<boolean> {
    await this.beforeUse?.(hash);
    return this.#storage.isRemote ? this.#storage.has(`objects/${hash}`) : Boolean(await this.#checkedFile(hash));
  }

  /** A file on this machine with the object's bytes, which have been checked. */
  async path(hash: string): Promise<string> {
    const path = await this.#checkedFile(hash);
    if (!path) throw lost(hash);
    return path;
  }

  async #find(hash: string): Promise<Uint8Array | undefined> {
    const bytes = await this.#storage.read(`objects/${hash}`);
    return bytes && hashBytes(bytes) === hash ? bytes : undefined;
  }

  async get(hash: string): Promise<Uint8Array> {
    const bytes = await this.#find(hash);
    // `path` removes a damaged object from a remote store, so that the next run makes it again.
    return bytes ?? readFile(await this.path(hash));
  }

  async findRecord<T>(hash: string): Promise<T | undefined> {
    return this.#projectFolder.place(decodeRecord<T>(await this.#find(hash), `objects/${hash}`), hash);
  }

  async getRecord<T>(hash: string): Promise<T> {
    return this.#projectFolder.place(decodeRecord<T>(await this.get(hash), `objects/${hash}`)!, hash);
  }
}
