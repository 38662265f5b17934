import { open, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { run } from './programs.ts';

async function unzip(archive: string, fileName: string, target: string): Promise<void> {
  const { unzipSync } = await import('fflate');
  const files = unzipSync(await readFile(archive), { filter: ({ name }) => posix.basename(name) === fileName });
  const [bytes] = Object.values(files);
  if (!bytes) throw new Error(`${basename(archive)} holds no ${fileName}`);
  await writeFile(target, bytes);
}

/** Takes one file out of a zip or a gzipped tar file, puts it beside the archive and gives its path. */
export async function extract(archive: string, fileName: string): Promise<string> {
  const target = join(dirname(archive), fileName);
  if (archive.endsWith('.tar.gz')) await run('tar', ['-xzf', basename(archive), fileName], dirname(archive));
  else await unzip(archive, fileName, target);
  const file = await open(target, 'r+');
  try {
    await file.chmod(0o755);
    // A cached file is trusted on sight, so a power cut must not leave a short one.
    await file.sync();
  } finally {
    await file.close();
  }
  return target;
}
