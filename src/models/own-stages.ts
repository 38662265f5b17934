import { type OwnStages, stagesRegisteredBy } from '../ml/core/registry.ts';
import type { Bundle } from '../pipeline/code/bundle.ts';
import { loadCode } from '../pipeline/code/code.ts';
import type { Store } from '../store/store.ts';
import { createMutex } from '../values/mutex.ts';

// Node never unloads a module, so each bundle is loaded once.
const loaded = new Map<string, OwnStages>();
const inTurn = createMutex();

/** The user's own stages as a stored bundle defines them, whatever other versions of them this process has. */
export function ownStagesOf(store: Store, code: string): Promise<OwnStages> {
  // One at a time, because modules register their stages in one place.
  return inTurn(async () => {
    if (!loaded.has(code)) {
      const bundle = await store.objects.getRecord<Bundle>(code);
      loaded.set(code, await stagesRegisteredBy(() => loadCode(bundle)));
    }
    return loaded.get(code)!;
  });
}
