import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile } from '../store/storage/replace-file.ts';

export function reportPath(outputDir: string, name = 'report.html'): string {
  return join(outputDir, '08_reporting', name);
}

/** In one step, so that a browser never opens half a page. */
export function writeReport(path: string, page: string): Promise<void> {
  return replaceFile(path, (draft) => writeFile(draft, page));
}
