import { UserError } from '../errors/user-error.ts';
import { mapInBatches } from '../values/concurrency.ts';
import type { ProjectFolder } from './project-folder.ts';
import type { Storage } from './storage/storage.ts';

/** The version of the store's layout and of every record in it. docs/store.md describes them. */
const STORE_FORMAT = 1;

export function encodeRecord(value: object): Uint8Array {
  return Buffer.from(JSON.stringify({ format: STORE_FORMAT, ...value }));
}

/** Gives undefined for a damaged record, so that what it described is made again. */
export function decodeRecord<T>(bytes: Uint8Array | undefined, key: string): T | undefined {
  let parsed: { format?: unknown } | null;
  try {
    parsed = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
  if (typeof parsed?.format !== 'number') return undefined;
  const { format, ...value } = parsed;
  if (format <= STORE_FORMAT) return value as T;
  throw new UserError(`${key} has store format ${format}, and this cairnml reads up to ${STORE_FORMAT}. Upgrade it.`);
}

/** Small JSON records of one type, under one prefix. */
export class Records<T extends object> {
  readonly #storage: Storage;
  readonly #projectFolder: ProjectFolder;
  readonly prefix: string;

  constructor(storage: Storage, prefix: string, projectFolder: ProjectFolder) {
    this.#projectFolder = projectFolder;
    this.#storage = storage;
    this.prefix = prefix;
  }

  #key(name: string): string {
    return `${this.prefix}/${name}.json`;
  }

  async get(name: string): Promise<T | undefined> {
    return this.#projectFolder.place(decodeRecord<T>(await this.#storage.read(this.#key(name)), this.#key(name)));
  }

  set(name: string, value: T): Promise<void> {
    return this.#storage.write(this.#key(name), encodeRecord(value));
  }

  /** Sets a record only if it does not exist, and says whether it did. */
  create(name: string, value: T): Promise<boolean> {
    return this.#storage.create(this.#key(name), encodeRecord(value));
  }

  remove(name: string): Promise<void> {
    return this.#storage.remove(this.#key(name));
  }

  /** In sorted order. */
  async names(): Promise<string[]> {
    const children = await this.#storage.children(this.prefix);
    return children.filter((name) => name.endsWith('.json')).map((name) => name.slice(0, -'.json'.length));
  }

  async all(): Promise<T[]> {
    const values = await mapInBatches(await this.names(), (name) => this.get(name));
    return values.filter((value) => value !== undefined);
  }
}

/** Records numbered from 1, which are only ever added. If several processes add the same number, one succeeds. */
export class Log<T extends object> {
  readonly #records: Records<T>;

  constructor(records: Records<T>) {
    this.#records = records;
  }

  async length(): Promise<number> {
    const numbers = (await this.#records.names()).map(Number).filter(Number.isInteger);
    return numbers.reduce((highest, number) => Math.max(highest, number), 0);
  }

  async at(number: number): Promise<T> {
    const entry = await this.#records.get(String(number));
    if (entry) return entry;
    throw new UserError(`${this.#records.prefix}/${number}.json in the store is missing or damaged. Restore it.`);
  }

  /** For an entry that names objects which were lost and have been made again. */
  mend(number: number, entry: T): Promise<void> {
    return this.#records.set(String(number), entry);
  }

  async last(): Promise<T | undefined> {
    const length = await this.length();
    return length === 0 ? undefined : this.at(length);
  }

  /** Oldest first. */
  async all(): Promise<T[]> {
    const entries: T[] = [];
    for (let number = 1, length = await this.length(); number <= length; number++) entries.push(await this.at(number));
    return entries;
  }

  /**
   * Adds the entry that `next` makes of those so far, if it makes one, and gives them all. When another process adds
   * one first, `next` is asked again, so no entry ever rests on an outdated list.
   */
  async append(next: (entries: readonly T[]) => T | undefined | Promise<T | undefined>): Promise<T[]> {
    for (;;) {
      const entries = await this.all();
      const entry = await next(entries);
      if (!entry) return entries;
      if (await this.#records.create(String(entries.length + 1), entry)) return [...entries, entry];
    }
  }
}
