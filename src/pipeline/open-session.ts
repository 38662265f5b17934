import type { Store } from '../store/store.ts';
import type { Bundle } from './code/bundle.ts';
import { type Code, loadCode } from './code/code.ts';
import { ParamValues } from './params.ts';
import type { Plan } from './plan.ts';
import type { Session } from './session.ts';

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
