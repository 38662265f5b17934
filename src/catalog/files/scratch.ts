import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { sweepTempFolders } from '../../native/temp-folder.ts';
import { databaseSettings } from '../../table/duckdb/database.ts';
import type { Scan } from '../../table/query/relation.ts';

const remove = (path: string): void => rmSync(path, { force: true, recursive: true });
const abandoned = new FinalizationRegistry(remove);

export function scratchPath(): string {
  // Whoever clears the spill folder after a killed process clears this with it. Each job has its own.
  const folder = join(databaseSettings().spillDir, 'scratch');
  sweepTempFolders();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, randomUUID());
}

export async function withScratchFile<T>(use: (path: string) => Promise<T>): Promise<T> {
  const path = scratchPath();
  try {
    return await use(path);
  } finally {
    remove(path);
  }
}

/** A scan of a file that lives as long as the scan does. `fill` writes the file, and returns the query that reads it. */
export async function scratchScan(fill: (path: string) => Promise<string>): Promise<Scan> {
  const path = scratchPath();
  try {
    const scan: Scan = { kind: 'scan', query: await fill(path), identity: undefined };
    abandoned.register(scan, path);
    return scan;
  } catch (error) {
    remove(path);
    throw error;
  }
}
