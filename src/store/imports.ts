import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Store } from './store.ts';

/** The object with the bytes of a file on another machine. It is downloaded only if its version is new to the store. */
export async function importFile(
  store: Store,
  { version, download }: { readonly version: string; download(path: string): Promise<void> },
): Promise<string> {
  const imports = store.records<{ object: string }>('imports');
  const known = await imports.get(version);
  if (known && (await store.objects.isIntact(known.object))) return known.object;
  const draft = join(store.storage.scratchDir, randomUUID());
  try {
    await download(draft);
    const object = await store.objects.moveIn(draft);
    await imports.set(version, { object });
    return object;
  } finally {
    await rm(draft, { force: true });
  }
}
