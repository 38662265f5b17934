import { fingerprintOf } from '../../../table/query/compile.ts';
import { digest } from '../../../values/digest.ts';
import { keep } from '../../memory/shelf.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
import type { BinnedRows, RowSource } from './binned-rows.ts';

/** The training rows, and then the validation rows if there are any. */
export type FitRows = readonly BinnedRows[];

export function freeRows(rows: FitRows): void {
  for (const { dataset } of rows) dataset.free();
}

/** The cache key for these tables under these binning params. Undefined if their rows may differ next time. */
export async function warmKey(sources: readonly RowSource[], binning: NativeParams): Promise<string | undefined> {
  const fingerprints = await Promise.all(sources.map(({ table }) => fingerprintOf(table.relation)));
  if (fingerprints.some(({ opaque, unrepeatable }) => opaque || unrepeatable)) return undefined;
  return digest([fingerprints, sources.map(({ table: _, ...columns }) => columns), binning]);
}

/** Keeps rows for the next fit on them, such as a tuning trial, and frees them if none comes soon. */
export function keepRows(key: string, rows: FitRows): void {
  const byteLength = rows.reduce((sum, binned) => sum + binned.byteLength, 0);
  keep(key, rows, byteLength, () => freeRows(rows));
}
