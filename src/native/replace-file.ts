import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';

interface ReplaceOptions {
  /** Where the draft is written, on the same disk. By default beside the file. */
  readonly draftFolder?: string;
  /** Whether the promise holds after a loss of power too, which takes longer. */
  readonly isDurable?: boolean;
}

/** Readers see the old file or the whole new one. */
export async function replaceFile(
  path: string,
  write: (draft: string) => Promise<unknown>,
  { draftFolder = dirname(path), isDurable }: ReplaceOptions = {},
): Promise<void> {
  // A leading dot hides the draft from patterns.
  const draft = join(draftFolder, `.${randomUUID()}.tmp`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await write(draft);
    const handle = isDurable ? await open(draft, 'r+') : undefined;
    await handle?.sync().finally(() => handle.close());
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
}
