import { messageOf } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Store } from '../../store/store.ts';
import { resolveModel } from '../registry/model-ref.ts';
import type { ServedVersion } from './served-version.ts';

/** A request that starts this long after an alias has moved gets the new version. */
const MOST_STALE_MS = 1000;

/** Keeps the version that a reference names in memory. Requests trigger each check, so no timer is needed. */
export class Follower {
  readonly #store: Store;
  readonly #ref: string;
  #served: ServedVersion | undefined;
  #lookedAt = -Infinity;
  #looking: Promise<void> | undefined;
  #lastFault: string | undefined;

  constructor(store: Store, ref: string) {
    this.#store = store;
    this.#ref = ref;
  }

  async current(): Promise<ServedVersion> {
    const age = performance.now() - this.#lookedAt;
    // Early and in the background, so that steady traffic never waits for the store.
    if (age > MOST_STALE_MS / 2) {
      this.#looking ??= this.#look().finally(() => {
        this.#looking = undefined;
      });
    }
    if (age > MOST_STALE_MS) await this.#looking;
    return this.#served!;
  }

  /** Fails only while there is no version to go on with. */
  async #look(): Promise<void> {
    const startedAt = performance.now();
    const served = this.#served?.description;
    try {
      const version = await resolveModel(this.#store, this.#ref);
      if (version.version !== served?.version) {
        this.#served = await (await import('./served-version.ts')).serveVersion(this.#store, version);
      }
      this.#lastFault = undefined;
    } catch (error) {
      if (!served) throw error;
      const fault = `${this.#ref} stays at version ${served.version}, because ${messageOf(error)}`;
      if (fault !== this.#lastFault) warn('staleModel', fault);
      this.#lastFault = fault;
    }
    this.#lookedAt = startedAt;
  }
}
