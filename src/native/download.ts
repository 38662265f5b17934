import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { FindOptions, NativeTool, Release } from './native-tool.ts';
import { askPython, run } from './programs.ts';

/** Puts a tool's archive into a folder, checks its hash and gives its path. */
export type Download = (tool: NativeTool, folder: string, options: FindOptions) => Promise<string>;

async function verify(archive: string, expected: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(archive), hash);
  const actual = hash.digest('hex');
  if (actual !== expected) throw new Error(`${basename(archive)} has the SHA-256 ${actual}, not ${expected}`);
  return archive;
}

/** Through pip, which knows a company's mirror, proxy and certificates. */
export const downloadWithPip: Download = async ({ title, distribution, version, wheel }, folder, { onProgress }) => {
  if (!wheel) throw new Error('there is no wheel for this platform');
  const found = await askPython('import pip');
  if (!found) throw new Error('no Python with pip is on the PATH');
  onProgress?.({ tool: title, done: 0 });
  // The wheel must suit Node, which need not be built for the same processor as Python.
  const target = [...wheel.tag.split('.').map((tag) => `--platform=${tag}`), '--python-version=3.12'];
  const flags = ['--no-deps', '--only-binary=:all:', '--no-input', '--disable-pip-version-check', '--dest=.'];
  await run(found.python, ['-m', 'pip', 'download', ...flags, ...target, `${distribution}==${version}`], folder);
  const name = (await readdir(folder)).find((file) => file.endsWith('.whl'));
  if (!name) throw new Error('pip saved no wheel');
  return verify(join(folder, name), wheel.sha256);
};

async function get(url: string): Promise<Response> {
  const response = await fetch(url).catch((error: Error) => {
    throw new Error(`${url} cannot be reached (${(error.cause as Error | undefined)?.message || error.message})`);
  });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

async function expectedHash({ url, checksum }: Release): Promise<string> {
  if ('sha256' in checksum) return checksum.sha256;
  const lines = (await (await get(checksum.listUrl)).text()).split('\n').map((line) => line.trim().split(/\s+/));
  const [sha256] = lines.find(([, name]) => name === basename(url)) ?? [];
  if (!sha256) throw new Error(`${checksum.listUrl} does not list ${basename(url)}`);
  return sha256;
}

export const downloadRelease: Download = async ({ title, release }, folder, { onProgress }) => {
  if (!release) throw new Error('there is no build for this platform');
  const expected = await expectedHash(release);
  const response = await get(release.url);
  const total = Number(response.headers.get('content-length')) || undefined;
  const archive = join(folder, basename(release.url));
  await pipeline(async function* () {
    let done = 0;
    for await (const bytes of response.body ?? []) {
      done += bytes.length;
      onProgress?.({ tool: title, done, total });
      yield bytes;
    }
  }, createWriteStream(archive));
  return verify(archive, expected);
};
