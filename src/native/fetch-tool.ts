import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { chmod, copyFile, mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf, UserError } from '../errors/user-error.ts';
import { cachedPath, type FindOptions, type NativeTool, PLATFORM, type Release, type Source } from './native-tool.ts';
import { askPython, isFile, programsNamed, run } from './programs.ts';
import { replaceFile } from './replace-file.ts';

/** One try at one source. */
interface Attempt {
  readonly fileName: string;
  /** An empty folder to work in. */
  readonly folder: string;
  /** Aborts when nothing has come into the folder for a while. */
  readonly stalled: AbortSignal;
  onProgress(done: number, total?: number): void;
}

type SourceOf<Kind> = Extract<Source, { kind: Kind }>;

async function verify(archive: string, expected: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(archive), hash);
  const actual = hash.digest('hex');
  if (actual !== expected) throw new Error(`${basename(archive)} has the SHA-256 ${actual}, not ${expected}`);
  return archive;
}

const CONDAS = ['micromamba', 'mamba', 'conda'];

/** Through the user's own program, which knows a company's mirror and checks the channel's hashes. */
async function downloadWithConda({ name, version }: Source, attempt: Attempt): Promise<string> {
  const { fileName, folder, stalled, onProgress } = attempt;
  let failure: unknown = new Error(`none of ${CONDAS.join(', ')} is on the PATH`);
  for (const program of CONDAS.flatMap((conda) => programsNamed(conda).slice(0, 1))) {
    onProgress(0);
    const prefix = join(folder, basename(program));
    // It leaves the user's own packages alone, and soon gives up on a channel that is away.
    const settings = { PKGS_DIRS: 'packages', REGISTER_ENVS: 'false', REMOTE_MAX_RETRIES: '1', MAX_RETRIES: '1' };
    const env = { ...process.env };
    for (const [key, value] of Object.entries(settings)) env[`CONDA_${key}`] = env[`MAMBA_${key}`] = value;
    const flags = ['--yes', '--no-deps', '--override-channels', '--channel', 'conda-forge'];
    try {
      const args = ['create', ...flags, '--prefix', `./${basename(prefix)}`, `${name}=${version}`];
      await run(program, args, { cwd: folder, env, signal: stalled });
      const path = ['bin', 'Library/bin'].map((subfolder) => join(prefix, subfolder, fileName)).find(isFile);
      if (path) return path;
      failure = new Error(`${basename(program)} installed no ${fileName}`);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

/** Through pip, which knows a company's mirror, proxy and certificates. It has time-outs of its own. */
async function downloadWithPip(
  { name, version, wheel }: SourceOf<'pip'>,
  { folder, onProgress }: Attempt,
): Promise<string> {
  if (!wheel) throw new Error('there is no wheel for this platform');
  const found = await askPython('import pip');
  if (!found) throw new Error('no Python with pip is on the PATH');
  onProgress(0);
  // The wheel must suit Node, which need not be built for the same processor as Python.
  const target = [...wheel.tag.split('.').map((tag) => `--platform=${tag}`), '--python-version=3.12'];
  const flags = ['--no-deps', '--only-binary=:all:', '--no-input', '--disable-pip-version-check', '--dest=.'];
  await run(found.python, ['-m', 'pip', 'download', ...flags, ...target, `${name}==${version}`], { cwd: folder });
  const saved = (await readdir(folder)).find((file) => file.endsWith('.whl'));
  if (!saved) throw new Error('pip saved no wheel');
  return verify(join(folder, saved), wheel.sha256);
}

async function get(url: string, signal: AbortSignal): Promise<Response> {
  const response = await fetch(url, { signal }).catch((error: Error) => {
    throw new Error(`${url} cannot be reached (${(error.cause as Error | undefined)?.message || error.message})`);
  });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

async function expectedHash({ url, checksum }: Release, signal: AbortSignal): Promise<string> {
  if ('sha256' in checksum) return checksum.sha256;
  const lines = (await (await get(checksum.listUrl, signal)).text())
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  const [sha256] = lines.find(([, name]) => name === basename(url)) ?? [];
  if (!sha256) throw new Error(`${checksum.listUrl} does not list ${basename(url)}`);
  return sha256;
}

async function downloadRelease(
  { release }: SourceOf<'release'>,
  { folder, stalled, onProgress }: Attempt,
): Promise<string> {
  if (!release) throw new Error('there is no build for this platform');
  const expected = await expectedHash(release, stalled);
  const response = await get(release.url, stalled);
  const total = Number(response.headers.get('content-length')) || undefined;
  const archive = join(folder, basename(release.url));
  await pipeline(async function* () {
    let done = 0;
    for await (const bytes of response.body ?? []) {
      done += bytes.length;
      onProgress(done, total);
      yield bytes;
    }
  }, createWriteStream(archive));
  return verify(archive, expected);
}

/** Gives the path of the tool, or of a checked archive that holds it. */
function download(source: Source, attempt: Attempt): Promise<string> {
  if (source.kind === 'conda') return downloadWithConda(source, attempt);
  return source.kind === 'pip' ? downloadWithPip(source, attempt) : downloadRelease(source, attempt);
}

/** Writes a file to `target` as an executable, out of a zip or a gzipped tar file if it came in one. */
async function extract(archive: string, fileName: string, target: string): Promise<void> {
  if (basename(archive) === fileName) {
    await copyFile(archive, target);
  } else if (archive.endsWith('.tar.gz')) {
    await run('tar', ['-xzf', basename(archive), fileName], { cwd: dirname(archive) });
    await rename(join(dirname(archive), fileName), target);
  } else {
    const { unzipSync } = await import('fflate');
    const files = unzipSync(await readFile(archive), { filter: ({ name }) => posix.basename(name) === fileName });
    const [bytes] = Object.values(files);
    if (!bytes) throw new Error(`${basename(archive)} holds no ${fileName}`);
    await writeFile(target, bytes);
  }
  await chmod(target, 0o755);
}

const SOURCE_TITLES = { conda: 'conda-forge', pip: 'pip', release: 'its release page' };
const STALLED_AFTER_SECONDS = 20;
const SCRATCH_PREFIX = 'partial-';
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

async function prepareFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const name of await readdir(folder)) {
    if (!name.startsWith(SCRATCH_PREFIX)) continue;
    const scratch = join(folder, name);
    const stats = await stat(scratch).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(scratch, { recursive: true, force: true });
  }
}

async function bytesIn(folder: string): Promise<number> {
  const names = await readdir(folder, { recursive: true });
  const sizes = await Promise.all(names.map(async (name) => (await stat(join(folder, name))).size));
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** A firewall that drops packets must not hold up the next source, while a slow line may take as long as it needs. */
function watchForStall(folder: string, stall: AbortController): NodeJS.Timeout {
  let [lastBytes, quietSeconds] = [0, 0];
  return setInterval(async () => {
    // A file that has gone meanwhile is a sign of life too.
    const bytes = await bytesIn(folder).catch(() => Number.NaN);
    quietSeconds = bytes === lastBytes ? quietSeconds + 1 : 0;
    lastBytes = bytes;
    if (quietSeconds >= STALLED_AFTER_SECONDS) stall.abort();
  }, 1000);
}

/**
 * Each attempt works in a folder of its own and ends with a rename. So it needs no lock: two processes both succeed,
 * and one that is killed leaves nothing that could be taken for the tool.
 */
async function install(tool: NativeTool, source: Source, target: string, options: FindOptions): Promise<void> {
  const { title, fileName } = tool;
  const folder = await mkdtemp(join(dirname(target), SCRATCH_PREFIX));
  const onProgress = (done: number, total?: number): void => options.onProgress?.({ tool: title, done, total });
  const stall = new AbortController();
  const watch = source.kind === 'pip' ? undefined : watchForStall(folder, stall);
  try {
    const archive = await download(source, { fileName, folder, stalled: stall.signal, onProgress });
    const { size } = await stat(archive);
    // Durable, because a cached file is trusted on sight, so a power cut must not leave a short one.
    await replaceFile(target, (draft) => extract(archive, fileName, draft), { draftFolder: folder, isDurable: true });
    onProgress(size, size);
  } catch (error) {
    // Another process got there first, and Windows will not replace a file that is in use.
    if (existsSync(target)) return;
    throw stall.signal.aborted ? new Error(`nothing came for ${STALLED_AFTER_SECONDS} s`) : error;
  } finally {
    clearInterval(watch);
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Downloads a tool into the cache from the first source that has it, and gives its path. */
export async function fetchTool(tool: NativeTool, options: FindOptions): Promise<string> {
  const failures: string[] = [];
  for (const source of tool.sources) {
    const target = cachedPath(tool, source);
    await prepareFolder(dirname(target)).catch((error) => {
      throw new UserError(
        `cannot keep ${tool.title}: ${messageOf(error)}. Set CAIRNML_CACHE_DIR to a writable folder.`,
      );
    });
    try {
      await install(tool, source, target, options);
      if (source.caveat)
        for (const failure of failures) options.onFailedSource?.(`${tool.title} did not come ${failure}`);
      return target;
    } catch (error) {
      failures.push(`from ${SOURCE_TITLES[source.kind]}: ${messageOf(error)}`);
    }
  }
  const fix = `Check the network, or get ${tool.fileName} yourself and set ${tool.setting} to its path.`;
  throw new UserError(`cannot fetch ${tool.title} for ${PLATFORM}:\n  ${failures.join('\n  ')}\n${fix}`);
}
