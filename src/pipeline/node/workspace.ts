import { createHash, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Snapshots } from '../../ml/core/fit-context.ts';
import type { Store } from '../../store/store.ts';
import { openTable } from '../../store/tables.ts';
import { readParquet, writeParquet } from '../../table/duckdb/parquet.ts';
import { digest } from '../../values/digest.ts';
import type { Session } from '../session.ts';
import type { Progress, Workspace } from './node.ts';

const CHECKSUM_BYTES = 32;

function checksum(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

/** Where the fit of one node of one run keeps its unfinished work. A damaged snapshot counts as absent. */
function snapshotsOf({ storage }: Store, runId: string, key: string, everyMs: number): Snapshots {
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

export interface Attempt {
  /** An empty folder, which the caller removes afterwards. */
  readonly scratchDir: string;
  readonly onProgress: (progress: Progress) => void;
}

export function createWorkspace(
  { store, settings }: Session,
  execution: number,
  key: string,
  attempt: Attempt,
): Workspace {
  const scratchFile = (): string => join(attempt.scratchDir, randomUUID());
  return {
    execution,
    async saveTable(table) {
      const path = scratchFile();
      const rows = await writeParquet(table, path);
      return { object: await store.objects.moveIn(path), schema: await table.schema(), rows };
    },
    openTable: (stored) => openTable(store, stored),
    saveBytes: (bytes) => store.objects.put(bytes),
    async saveFile(write) {
      const path = scratchFile();
      await write(path);
      return store.objects.moveIn(path);
    },
    async materialize(table) {
      const path = scratchFile();
      await writeParquet(table, path);
      return readParquet(path, await table.schema(), path);
    },
    progress: attempt.onProgress,
    snapshots: snapshotsOf(store, settings.request.runId, key, settings.config.engine.checkpointSeconds * 1000),
  };
}
