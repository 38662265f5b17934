import { fingerprintOf } from '../../../table/query/compile.ts';
import { digest } from '../../../values/digest.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
import type { BinnedRows, RowSource } from './binned-rows.ts';

/** The training rows, and then the validation rows if there are any. */
export type FitRows = readonly BinnedRows[];

const MOST_BYTES = 256 * 2 ** 20;
const IDLE_MS = 60_000;

// Least recently used first. Rows that a fit is using are not here, so they can be neither freed nor shared.
const shelf = new Map<string, { readonly rows: FitRows; readonly expiry: NodeJS.Timeout }>();

export function freeRows(rows: FitRows): void {
  for (const { dataset } of rows) dataset.free();
}

/** The cache key for these tables under these binning params. Undefined if their rows may differ next time. */
export async function warmKey(sources: readonly RowSource[], binning: NativeParams): Promise<string | undefined> {
  const fingerprints = await Promise.all(sources.map(({ table }) => fingerprintOf(table.relation)));
  if (fingerprints.some(({ opaque, unrepeatable }) => opaque || unrepeatable)) return undefined;
  return digest([fingerprints, sources.map(({ table: _, ...columns }) => columns), binning]);
}

/** Hands over the rows that are kept under a key, if any. */
export function takeRows(key: string): FitRows | undefined {
  const kept = shelf.get(key);
  shelf.delete(key);
  clearTimeout(kept?.expiry);
  return kept?.rows;
}

function byteLengthOf(rows: FitRows): number {
  return rows.reduce((sum, { byteLength }) => sum + byteLength, 0);
}

function discard(key: string): void {
  freeRows(takeRows(key) ?? []);
}

/** Keeps rows for the next fit on them, such as a tuning trial, and frees them if none comes soon. */
export function keepRows(key: string, rows: FitRows): void {
  discard(key);
  if (byteLengthOf(rows) > MOST_BYTES) {
    freeRows(rows);
    return;
  }
  shelf.set(key, { rows, expiry: setTimeout(discard, IDLE_MS, key).unref() });
  const keptBytes = (): number => byteLengthOf([...shelf.values()].flatMap((kept) => kept.rows));
  for (const oldest of shelf.keys()) if (keptBytes() > MOST_BYTES) discard(oldest);
}
