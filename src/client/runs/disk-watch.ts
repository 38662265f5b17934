import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../errors/user-error.ts';

const LOOK_MS = 3000;
/** Enough for a step that filled the disk to fail by itself, which frees its files. */
const LOOKS = 3;
const PROBE_BYTES = 1 << 18;

/** By writing, because the free space that a system reports knows nothing of quotas. */
async function isFull(folder: string): Promise<boolean> {
  const path = join(folder, `probe-${randomUUID()}`);
  try {
    await writeFile(path, new Uint8Array(PROBE_BYTES));
    return false;
  } catch (error) {
    return hasCode(error, 'ENOSPC', 'EDQUOT');
  } finally {
    await rm(path, { force: true });
  }
}

/** Settles once the folder's disk has stayed full for some seconds. */
export async function untilDiskIsFull(folder: string, signal: AbortSignal): Promise<void> {
  for (let looks = 0; looks < LOOKS; looks = (await isFull(folder)) ? looks + 1 : 0) {
    await sleep(LOOK_MS, undefined, { signal });
  }
}
