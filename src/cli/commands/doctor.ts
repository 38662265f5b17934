import { constants, existsSync, readFileSync } from 'node:fs';
import { access, rm, statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { messageOf } from '../../errors/user-error.ts';
import { cacheFolder } from '../../native/cache-folder.ts';
import { NotFetchedError } from '../../native/find-tool.ts';
import { findLightGbm } from '../../native/lightgbm-library.ts';
import { makeTempFolder } from '../../native/temp-folder.ts';
import { caveatOf, findTemporalCli } from '../../native/temporal-cli.ts';
import type { Project } from '../../pipeline/project.ts';
import { outsideServer } from '../../runtime/temporal/server-address.ts';
import { isS3Url } from '../../store/storage/storage.ts';
import { packageRoot } from '../../values/package-root.ts';
import type { ProjectFlags } from '../open.ts';
import { columns } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

export interface Finding {
  readonly name: string;
  readonly status: 'ok' | 'warning' | 'failed';
  readonly detail: string;
  readonly fix?: string;
}

type Verdict = Omit<Finding, 'name'>;

const GIGABYTE = 1e9;
const REINSTALL = 'Reinstall with npm install. Linux needs glibc, which Alpine lacks.';

function ok(detail: string): Verdict {
  return { status: 'ok', detail };
}

/** `fix` is for checks whose errors do not say what to do. */
async function finding(name: string, check: () => Promise<Verdict>, fix?: string): Promise<Finding> {
  try {
    return { name, ...(await check()) };
  } catch (error) {
    if (!(error instanceof NotFetchedError)) return { name, status: 'failed', detail: messageOf(error), fix };
    return {
      name,
      status: 'warning',
      detail: error.message,
      fix: 'A run fetches it. To do so now: cairnml doctor --fetch',
    };
  }
}

async function node(): Promise<Verdict> {
  const least = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8')).engines.node.replace('>=', '');
  const detail = `${process.versions.node} on ${process.platform}-${process.arch}`;
  if (process.versions.node.localeCompare(least, 'en', { numeric: true }) >= 0) return ok(detail);
  return { status: 'failed', detail, fix: `Install Node ${least} or later.` };
}

async function duckDb(): Promise<Verdict> {
  const { sql, Table } = await import('../../index.ts');
  const [row] = await Table.fromSql(sql`SELECT version() AS version`).toRows();
  return ok(row!.version);
}

async function esbuild(): Promise<Verdict> {
  const { transform, version } = await import('esbuild');
  await transform('');
  return ok(version);
}

async function lightGbm(mayFetch: boolean): Promise<Verdict> {
  const path = await findLightGbm({ mayFetch });
  await (await import('../../ml/trees/lightgbm/c-api.ts')).loadCApi();
  return ok(path);
}

async function temporalCli(mayFetch: boolean): Promise<Verdict> {
  const path = await findTemporalCli({ mayFetch });
  const doubt = caveatOf(path);
  return doubt ? { status: 'warning', detail: `${path}\n${doubt.caveat}`, fix: doubt.fix } : ok(path);
}

/** The embedded server is tried in a folder of its own, so that the check leaves nothing in the project. */
async function server(): Promise<Verdict> {
  const outside = outsideServer();
  if (outside) {
    await (await (await import('../../runtime/temporal/connection.ts')).connectToOutside(outside)).close();
    return ok(`${outside.address} answers, with the namespace ${outside.namespace}`);
  }
  await findTemporalCli({ mayFetch: false });
  const folder = makeTempFolder('doctor');
  try {
    await (await (await import('../../runtime/embedded/server-lease.ts')).leaseServer(folder)).release();
    return ok('the embedded server starts');
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}

async function store({ store: { storage } }: Project): Promise<Verdict> {
  if (isS3Url(storage.location)) {
    const key = `doctor/${crypto.randomUUID()}`;
    await storage.write(key, new Uint8Array());
    await storage.remove(key);
  } else {
    // Through a file's name too, which only a folder allows.
    await access(`${nearestExisting(storage.location)}/.`, constants.W_OK);
  }
  return ok(`${storage.location} can be written`);
}

async function disk(folders: readonly string[]): Promise<Verdict> {
  const measured = folders.map(async (folder) => {
    const { bavail, bsize } = await statfs(nearestExisting(folder));
    return { folder, free: (bavail * bsize) / GIGABYTE };
  });
  const { folder, free } = (await Promise.all(measured)).sort((a, b) => a.free - b.free)[0]!;
  const detail = `${free.toFixed(1)} GB free for ${folder}`;
  if (free >= 1) return ok(detail);
  return { status: free < 0.1 ? 'failed' : 'warning', detail, fix: 'Free some space, as with cairnml gc.' };
}

/** Checks all that a run needs of this machine. It downloads only with `fetch`. */
async function examine(flags: ProjectFlags & { readonly fetch?: boolean }): Promise<Finding[]> {
  const mayFetch = flags.fetch ?? false;
  let project: Project | undefined;
  async function config(): Promise<Verdict> {
    project = await (await import('../open.ts')).openCurrentProject(flags);
    return ok(existsSync(join(project.dir, 'conf')) ? `read in ${project.dir}` : 'defaults');
  }
  const findings = [
    await finding('Node', node),
    await finding('DuckDB', duckDb, REINSTALL),
    await finding('esbuild', esbuild, REINSTALL),
    await finding('Temporal SDK', () => import('@temporalio/worker').then(() => ok('loads')), REINSTALL),
    await finding('LightGBM', () => lightGbm(mayFetch)),
  ];
  if (mayFetch || !outsideServer()) findings.push(await finding('Temporal CLI', () => temporalCli(mayFetch)));
  findings.push(await finding('server', server), await finding('config', config));
  if (project)
    findings.push(await finding('store', () => store(project!), 'Grant access to it, or change store in engine.yml.'));
  const folders = [project?.store.storage.location, project?.dir, tmpdir(), cacheFolder()];
  findings.push(await finding('disk', () => disk(folders.filter((path) => path && !isS3Url(path)) as string[])));
  return findings;
}

export async function doctor(flags: ProjectFlags & { readonly fetch?: boolean }): Promise<void> {
  const checks = await examine(flags);
  const rows = checks.flatMap(({ name, status, detail, fix }) =>
    [...detail.split('\n'), ...(fix ? [fix] : [])].map((line, index) =>
      index ? ['', '', line] : [status, name, line],
    ),
  );
  const ok = checks.every(({ status }) => status !== 'failed');
  answer(flags, { ok, checks }, columns(rows));
  if (!ok) process.exitCode = 1;
}
