import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

export function reportPath(outputDir: string, name = 'report.html'): string {
  return join(outputDir, '08_reporting', name);
}

/** In one step, so that a browser never opens half a page. */
export async function writeReport(path: string, page: string): Promise<void> {
  const draft = join(dirname(path), `.${basename(path)}.${randomUUID()}`);
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(draft, page);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
