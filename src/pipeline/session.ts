import type { Store } from '../store/store.ts';
import type { Code } from './code/code.ts';
import type { ParamValues } from './params.ts';
import type { Settings, Source } from './plan.ts';

/** A run as one process sees it, while planning it or working on it. */
export interface Session {
  readonly store: Store;
  readonly code: Code;
  readonly params: ParamValues;
  readonly settings: Settings;
  readonly sources: Readonly<Record<string, Source>>;
}
