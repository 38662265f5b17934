import { withDraft } from '../native/replace-file.ts';
import type { Store } from './store.ts';

/** The object with the bytes of a file on another machine. It is downloaded only if its version is new to the store. */
export async function importFile(
  store: Store,
  { version, download }: { readonly version: string; download(path: string): Promise<void> },
): Promise<string> {
  const imports = store.records<{ object: string }>('imports');
  const known = await imports.get(version);
  if (known && (await store.objects.isIntact(known.object))) return known.object;
  const object = await withDraft(store.storage.scratchDir, async (draft) => {
    await download(draft);
    return store.objects.moveIn(draft);
  });
  await imports.set(version, { object });
  return object;
}
