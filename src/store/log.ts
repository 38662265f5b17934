import { UserError } from '../errors/user-error.ts';
import type { Records } from './record.ts';

/** Records numbered from 1, which are only ever added. Of all who add a number, exactly one succeeds. */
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
   * one first, `next` is asked again, so no entry ever rests on a stale reading.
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
