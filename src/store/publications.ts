import type { Config } from '../config/load-config.ts';
import type { Records } from './record.ts';
import type { Execution, RunRequest } from './runs.ts';
import type { Store } from './store.ts';

/** A pipeline's code and config at one moment, for schedules and other workflows to run. It is kept until removed. */
export interface Publication
  extends Pick<RunRequest, 'pipeline' | 'file' | 'env' | 'overrides'>,
    Pick<Execution, 'server'> {
  readonly projectDir: string;
  readonly config: Config;
  /** The object that holds the bundle. */
  readonly code: string;
}

/** By version, which is a hash of the publication. */
export function publications(store: Store): Records<Publication> {
  return store.records('publications');
}

/** `version` may be any text that a client sent. */
export async function findPublication(store: Store, version: string): Promise<Publication | undefined> {
  return /^\w{1,64}$/.test(version) ? publications(store).get(version) : undefined;
}
