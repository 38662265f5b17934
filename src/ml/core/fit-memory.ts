import { UserError } from '../../errors/user-error.ts';
import { machineMemory } from '../../native/machine-limits.ts';
import { databaseSettings } from '../../table/duckdb/database.ts';
import { parseSize, sizeText } from '../../values/byte-size.ts';
import { whole } from '../../values/format.ts';

/** The bytes that a fit in this process may hold. */
export function fitMemory(): number {
  return parseSize(databaseSettings().memory ?? '') ?? machineMemory();
}

/** Refuses a fit before it reads its rows, where the system would kill it some minutes in, without a word. */
export function requireMemory(bytes: number, rowCount: number, featureCount: number): void {
  if (bytes <= fitMemory()) return;
  throw new UserError(
    `a fit on ${whole(rowCount)} rows of ${featureCount} features needs about ${sizeText(bytes)}, ` +
      `but has ${sizeText(fitMemory())}. Train on a sample, use fewer features, or in engine.yml raise memory, ` +
      'lower threads so that fewer fits share it, or give stages.model the taskQueue of a larger machine.',
  );
}
