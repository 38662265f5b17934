import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { openTable } from '../../store/tables.ts';
import { readParquet, writeParquet } from '../../table/duckdb/parquet.ts';
import type { Session } from '../session.ts';
import type { Progress, Workspace } from './node.ts';
import { snapshotsOf } from './snapshots.ts';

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
