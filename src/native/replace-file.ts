import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';

interface ReplaceOptions {
  /** Where the draft is written, on the same disk. By default beside the file. */
  readonly draftFolder?: string;
  /** Whether the file must be whole after a loss of power too, which takes longer. */
  readonly isDurable?: boolean;
}

/** Writes a file atomically: readers see the old file or the whole new one. */
export async function replaceFile(
  path: string,
  write: (draft: string) => Promise<unknown>,
  { draftFolder, isDurable }: ReplaceOptions = {},
): Promise<void> {
  // A leading dot hides a draft from file patterns. In a scratch folder, it would hide an abandoned one from `gc` too.
  const draft = draftFolder ? join(draftFolder, randomUUID()) : join(dirname(path), `.${randomUUID()}.tmp`);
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

/** Lends a new path in a folder, and afterwards removes whatever is still there. */
export async function withDraft<T>(folder: string, use: (draft: string) => Promise<T>): Promise<T> {
  const draft = join(folder, randomUUID());
  try {
    return await use(draft);
  } finally {
    await rm(draft, { force: true });
  }
}
