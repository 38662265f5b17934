import type { Store } from '../store/store.ts';
import type { Bundle } from './code/bundle.ts';
import { type Code, loadCode } from './code/code.ts';
import { ParamValues } from './params.ts';
import type { Plan, Settings, Source } from './plan.ts';

/** A run as one process sees it, while planning it or working on it. */
export interface Session {
  readonly store: Store;
  readonly code: Code;
  readonly params: ParamValues;
  readonly settings: Settings;
  readonly sources: Readonly<Record<string, Source>>;
}

// One version at a time, because loading a pipeline registers its own ML stages by name.
let loaded: { readonly hash: string; readonly code: Code } | undefined;

export async function loadStoredCode(store: Store, hash: string): Promise<Code> {
  if (loaded?.hash !== hash) loaded = { hash, code: await loadCode(await store.objects.getRecord<Bundle>(hash)) };
  return loaded.code;
}

/** A planned run, as a process that was not there at the planning sees it. */
export async function openSession(store: Store, plan: Plan): Promise<Session> {
  const code = await loadStoredCode(store, plan.code);
  const params = await ParamValues.of(plan.config.params, code.definition.params);
  return { store, code, params, settings: plan, sources: plan.sources };
}
