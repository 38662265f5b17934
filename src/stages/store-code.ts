import type { Code } from '../pipeline/code.ts';
import { hashCodeBySteps } from '../pipeline/code-hash.ts';
import type { Settings } from '../pipeline/plan.ts';
import type { Store } from '../store/store.ts';
import { stepsOf } from './steps.ts';

/** Puts a pipeline's bundle into the store, from where any worker can run it. */
export async function storeCode(
  store: Store,
  { bundle, definition }: Code,
): Promise<Pick<Settings, 'code' | 'codeHashes'>> {
  const code = await store.objects.putRecord(bundle);
  const known = store.records<Pick<Settings, 'codeHashes'>>('code');
  let hashes = await known.get(code);
  if (!hashes) {
    hashes = { codeHashes: await hashCodeBySteps(bundle.code, stepsOf(definition)) };
    await known.set(code, hashes);
  }
  return { code, ...hashes };
}
