import { sep } from 'node:path';
import { moveCode } from '../store/project-folder.ts';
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
let loaded: { readonly version: string; readonly code: Code } | undefined;

export async function loadStoredCode(store: Store, hash: string): Promise<Code> {
  // Copies of a project may share a worker, and their code names each one's own folder.
  const version = `${hash} ${store.projectFolder.path}`;
  if (loaded?.version !== version)
    loaded = { version, code: await loadCode(await store.objects.getRecord<Bundle>(hash)) };
  return loaded.code;
}

/** A bundle that names the project's folder says so, so that it can be loaded in another. */
export function storeBundle(store: Store, { code, sourceMap }: Bundle): Promise<string> {
  const { path } = store.projectFolder;
  const namesFolder = path !== undefined && moveCode(code, path, sep) !== code;
  return store.objects.putRecord({ code, sourceMap, projectDir: namesFolder ? path : undefined });
}

/** A planned run, as a process that was not there at the planning sees it. */
export async function openSession(store: Store, plan: Plan): Promise<Session> {
  const code = await loadStoredCode(store, plan.code);
  const params = await ParamValues.of(plan.config.params, code.definition.params);
  return { store, code, params, settings: plan, sources: plan.sources };
}
