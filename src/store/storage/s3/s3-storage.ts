import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../../../errors/user-error.ts';
import { cacheFolder } from '../../../native/cache-folder.ts';
import { mapInBatches } from '../../../values/concurrency.ts';
import { parseSize } from '../../../values/format.ts';
import { FileCache } from '../file-cache.ts';
import { type FileCheck, parseS3Url, type Storage, type StoredItem } from '../storage.ts';
import { Bucket } from './bucket.ts';

/** The locations whose server this process has seen to honour conditional writes. */
const proven = new Set<string>();

function cacheSize(): number {
  const setting = process.env.CAIRNML_CACHE_SIZE || '10GB';
  const bytes = parseSize(setting);
  if (bytes === undefined) throw new UserError(`CAIRNML_CACHE_SIZE is "${setting}". Give a size such as 50GB.`);
  return bytes;
}

/** Storage below an `s3://` URL, with a cache on this machine for what must be read as a file. */
export class S3Storage implements Storage {
  readonly location: string;
  readonly isRemote = true;
  readonly #bucket: Bucket;
  readonly #root: string;
  readonly #home = join(cacheFolder(), 's3');
  readonly #cache = new FileCache(join(this.#home, 'files'), cacheSize());

  constructor(url: string) {
    this.location = url.replace(/\/+$/, '');
    const { bucket, key } = parseS3Url(`${this.location}/`);
    this.#bucket = new Bucket(bucket);
    this.#root = key;
  }

  get scratchDir(): string {
    const folder = join(this.#home, 'scratch');
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  read(key: string): Promise<Uint8Array | undefined> {
    return this.#bucket.read(this.#root + key);
  }

  has(key: string): Promise<boolean> {
    return this.#bucket.has(this.#root + key);
  }

  write(key: string, bytes: Uint8Array): Promise<void> {
    return this.#bucket.write(this.#root + key, bytes);
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    if (!proven.has(this.location)) await this.#bucket.requireConditionalWrites(`${this.#root}probe`);
    proven.add(this.location);
    return this.#bucket.create(this.#root + key, bytes);
  }

  async moveIn(key: string, path: string): Promise<void> {
    await this.#bucket.upload(this.#root + key, path);
    await this.#cache.moveIn(`${this.location}/${key}`, path);
  }

  async localFile(key: string, isWhole: FileCheck = async () => true): Promise<string | undefined> {
    const name = `${this.location}/${key}`;
    const cached = await this.#cache.hold(name);
    if (existsSync(cached) && (await isWhole(cached))) return cached;
    const draft = join(this.scratchDir, randomUUID());
    try {
      // Twice, to tell damage on the way from damage in the bucket.
      for (let tries = 0; tries < 2; tries++) {
        if (!(await this.#bucket.download(this.#root + key, draft))) return undefined;
        if (await isWhole(await this.#cache.moveIn(name, draft))) return cached;
      }
    } finally {
      await rm(draft, { force: true });
    }
    // Otherwise `has` would go on finding the damaged object, and it would never be made again.
    await this.remove(key);
    return undefined;
  }

  async children(prefix: string): Promise<string[]> {
    const start = `${this.#root}${prefix}/`;
    const { items, folders } = await this.#bucket.list(start, '/');
    const paths = [...items.map(({ key }) => key), ...folders.map((folder) => folder.slice(0, -1))];
    return paths.map((path) => path.slice(start.length)).sort();
  }

  async list(prefix: string): Promise<StoredItem[]> {
    const { items } = await this.#bucket.list(`${this.#root}${prefix}/`);
    return items.map(({ key, bytes, modifiedAt }) => ({ key: key.slice(this.#root.length), bytes, modifiedAt }));
  }

  async remove(key: string): Promise<void> {
    await mapInBatches([key, ...(await this.list(key)).map((item) => item.key)], async (each) => {
      await this.#bucket.remove(this.#root + each);
      await this.#cache.remove(`${this.location}/${each}`);
    });
  }
}
