import { createHash } from 'node:crypto';
import type { Snapshots } from '../../ml/core/fit-context.ts';
import type { Store } from '../../store/store.ts';
import { digest } from '../../values/digest.ts';

const CHECKSUM_BYTES = 32;

function checksum(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

/** Where the fit of one node of one run keeps its unfinished work. A damaged snapshot counts as absent. */
export function snapshotsOf({ storage }: Store, runId: string, key: string, everyMs: number): Snapshots {
  const keyOf = (name: string): string => `snapshots/${runId}/${key}/${digest(name)}`;
  return {
    everyMs,
    save: (name, bytes) => storage.write(keyOf(name), Buffer.concat([checksum(bytes), bytes])),
    async load(name) {
      const stored = await storage.read(keyOf(name));
      if (!stored) return undefined;
      // A copy, so that it starts on a boundary where typed arrays can be laid over it.
      const bytes = new Uint8Array(stored.subarray(CHECKSUM_BYTES));
      return checksum(bytes).equals(stored.subarray(0, CHECKSUM_BYTES)) ? bytes : undefined;
    },
  };
}

export function removeSnapshots({ storage }: Store, runId: string): Promise<void> {
  return storage.remove(`snapshots/${runId}`);
}
