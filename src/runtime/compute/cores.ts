interface Request {
  readonly count: number;
  grant(): void;
}

/** Shares a number of cores out, first come first served, and never more than there are. */
export class Cores {
  readonly total: number;
  #free: number;
  readonly #waiting: Request[] = [];

  constructor(total: number) {
    this.total = total;
    this.#free = total;
  }

  #serve(): void {
    while (this.#waiting[0] && this.#waiting[0].count <= this.#free) {
      const request = this.#waiting.shift()!;
      this.#free -= request.count;
      request.grant();
    }
  }

  /** Waits for an even share between `sharing` jobs, and gives its size. */
  take(sharing: number, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    const count = Math.max(1, Math.floor(this.total / sharing));
    return new Promise((resolve, reject) => {
      const withdraw = (): void => {
        this.#waiting.splice(this.#waiting.indexOf(request), 1);
        reject(signal.reason);
        this.#serve();
      };
      const request: Request = {
        count,
        grant() {
          signal.removeEventListener('abort', withdraw);
          resolve(count);
        },
      };
      signal.addEventListener('abort', withdraw);
      this.#waiting.push(request);
      this.#serve();
    });
  }

  giveBack(count: number): void {
    this.#free += count;
    this.#serve();
  }
}
