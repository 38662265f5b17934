interface Request<Item, Result> {
  readonly items: readonly Item[];
  resolve(results: Result[]): void;
  reject(error: unknown): void;
}

/** Runs one batch at a time. Requests that arrive meanwhile share the next, so nothing waits for a batch to fill. */
export class Batcher<Item, Result> {
  readonly #run: (items: readonly Item[]) => Promise<Result[]>;
  readonly #mostShared: number;
  readonly #waiting: Request<Item, Result>[] = [];
  #isBusy = false;

  /** `run` gives one result for each item. Requests share a batch only up to `mostShared` items. */
  constructor(run: (items: readonly Item[]) => Promise<Result[]>, mostShared: number) {
    this.#run = run;
    this.#mostShared = mostShared;
  }

  add(items: readonly Item[]): Promise<Result[]> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ items, resolve, reject });
      if (!this.#isBusy) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#isBusy = true;
    while (this.#waiting.length > 0) {
      let size = 0;
      const end = this.#waiting.findIndex(({ items }, index) => {
        size += items.length;
        return index > 0 && size > this.#mostShared;
      });
      await this.#answer(this.#waiting.splice(0, end < 0 ? this.#waiting.length : end));
    }
    this.#isBusy = false;
  }

  async #answer(requests: readonly Request<Item, Result>[]): Promise<void> {
    try {
      const results = await this.#run(requests.flatMap(({ items }) => items));
      for (const { items, resolve } of requests) resolve(results.splice(0, items.length));
    } catch (error) {
      if (requests.length === 1) return requests[0]!.reject(error);
      // One caller's bad row must neither fail another's request nor show in its error.
      const half = requests.length >> 1;
      await this.#answer(requests.slice(0, half));
      await this.#answer(requests.slice(half));
    }
  }
}
