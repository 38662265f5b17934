import type { Code } from '../pipeline/code/code.ts';
import type { Settings } from '../pipeline/plan.ts';
import { computingVersions } from '../pipeline/versions.ts';
import type { Store } from '../store/store.ts';
import { digest } from '../values/digest.ts';
import { codeOwnersOf } from './code-owners.ts';

/** Raise it when the same code gets other hashes, so that `runs compare` does not take that for an edit. */
const CODE_HASH_VERSION = 2;

/** Puts a pipeline's bundle into the store, from where any worker can run it. */
export async function storeCode(
  store: Store,
  { bundle, definition }: Code,
): Promise<Pick<Settings, 'code' | 'codeHashes' | 'codeHashVersion'>> {
  const code = await store.objects.putRecord(bundle);
  const owners = codeOwnersOf(definition);
  const known = store.records<Pick<Settings, 'codeHashes'>>('code');
  // One bundle can give other steps, as when it reads their list from a file.
  const key = digest([code, owners, computingVersions()]);
  let hashes = await known.get(key);
  if (!hashes) {
    const { hashCodeBySteps } = await import('../pipeline/code/code-hash.ts');
    hashes = { codeHashes: hashCodeBySteps(bundle.code, owners) };
    await known.set(key, hashes);
  }
  return { code, codeHashes: hashes.codeHashes, codeHashVersion: CODE_HASH_VERSION };
}
