import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../errors/user-error.ts';
import type { ServerBuild } from '../../native/temporal-cli.ts';
import { SEARCH_ATTRIBUTES } from '../temporal/search-attributes.ts';

export interface Ports {
  readonly port: number;
  readonly uiPort: number;
}

/** What the last start left in server.json. */
interface ServerState extends Ports {
  readonly pid: number;
}

const USUAL_UI_PORT = 8233;
const START_TIMEOUT_MS = 60_000;
const SETTINGS = [
  'history.transferProcessorMaxPollRPS=1000',
  'system.namespaceCacheRefreshInterval="500ms"',
  // By default, finished tasks are cleared every 30 s. Most servers live less, and each start would redo all of them.
  ...['transfer', 'timer', 'visibility'].map((queue) => `history.${queue}ProcessorUpdateAckInterval="500ms"`),
  // One partition hands out activities in the order of the plan.
  'matching.numTaskqueueReadPartitions=1',
  'matching.numTaskqueueWritePartitions=1',
  // A worker gets the next activity in the reply to its workflow task.
  'system.enableActivityEagerExecution=true',
  // Services of a large cluster, which would start beside every run.
  'worker.historyScannerEnabled=false',
  'system.enableParentClosePolicyWorker=false',
  'system.enableDeploymentVersions=false',
];

/** The wanted port if it is free, or becomes so within a few looks, else any. */
function freePort(wanted = 0, looks = 1): Promise<number> {
  return new Promise((resolve, reject) => {
    const probe = createServer().once('error', (error) => {
      if (wanted === 0) reject(error);
      else resolve(looks > 1 ? sleep(50).then(() => freePort(wanted, looks - 1)) : freePort());
    });
    probe.listen(wanted, '127.0.0.1', () => {
      const { port } = probe.address() as AddressInfo;
      probe.close(() => resolve(port));
    });
  });
}

function commandOf(pid: number): string {
  try {
    if (process.platform === 'linux') return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    return execFileSync('ps', ['-o', 'command=', '-p', String(pid)], { encoding: 'utf8' });
  } catch {
    return '';
  }
}

/** Temporal's development server, on loopback, with its state in a folder. Only one process may use the folder. */
export class DevServer {
  readonly #program: string;
  readonly #flags: readonly string[];
  readonly #folder: string;
  readonly #database: string;
  #child: ChildProcess | undefined;
  #exited: Promise<void> = Promise.resolve();

  constructor(program: string, build: ServerBuild, folder: string) {
    this.#program = program;
    this.#flags = build.flags;
    this.#folder = folder;
    this.#database = join(folder, build.databaseName);
  }

  #lastState(): Partial<ServerState> {
    try {
      return JSON.parse(readFileSync(join(this.#folder, 'server.json'), 'utf8'));
    } catch {
      return {};
    }
  }

  /** The database has no lock, so a server whose supervisor was killed must go before another starts. */
  async #killOrphan(): Promise<void> {
    const { pid } = this.#lastState();
    // The orphan may be another version, with another database's name.
    while (pid !== undefined && commandOf(pid).includes(join(this.#folder, 'temporal-'))) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (!hasCode(error, 'ESRCH')) throw error;
      }
      await sleep(20);
    }
  }

  #arguments({ port, uiPort }: Ports): string[] {
    return [
      ...['server', 'start-dev', '--ip', '127.0.0.1', '--port', String(port), '--ui-port', String(uiPort)],
      ...['--db-filename', this.#database, '--log-level', 'error', '--disable-config-file', ...this.#flags],
      ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
      ...SETTINGS.flatMap((setting) => ['--dynamic-config-value', setting]),
      ...SEARCH_ATTRIBUTES.flatMap(({ name, cliType }) => ['--search-attribute', `${name}=${cliType}`]),
    ];
  }

  /** Starts on the wanted ports, else the last ones, else any that are free. `onExit` hears of its end. */
  async start(wanted: Partial<Ports>, onExit: () => void): Promise<Ports> {
    mkdirSync(this.#folder, { recursive: true });
    await this.#killOrphan();
    const marker = `${this.#database}.ready`;
    // A kill during the first start can leave the database broken. It holds nothing that the store does not.
    if (!existsSync(marker) || !existsSync(this.#database)) {
      for (const ending of ['.ready', '', '-wal', '-shm', '-journal']) rmSync(this.#database + ending, { force: true });
    }
    const last = this.#lastState();
    const ports = {
      // Tenants know this port, and a server that was just killed takes a moment to let go of it.
      port: await freePort(wanted.port ?? last.port, 20),
      uiPort: await freePort(wanted.uiPort ?? USUAL_UI_PORT),
    };
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
    const env = { ...Object.fromEntries(inherited), TEMPORAL_VERSION_CHECK_DISABLED: '1' };
    const child = spawn(this.#program, this.#arguments(ports), {
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    });
    writeFileSync(join(this.#folder, 'server.json'), JSON.stringify({ ...ports, pid: child.pid }));
    this.#child = child;
    this.#exited = new Promise((resolve) => child.once('close', () => resolve()));

    await new Promise<void>((resolve, reject) => {
      let output = '';
      const timer = setTimeout(() => child.kill('SIGKILL'), START_TIMEOUT_MS);
      // Its own banner, not an open port, since another project's server may have just taken that.
      const listen = (chunk: Buffer): void => {
        output = (output + chunk.toString()).slice(-2000);
        if (!/Metrics: +http/.test(output)) return;
        clearTimeout(timer);
        resolve();
      };
      child.stdout!.on('data', listen);
      child.stderr!.on('data', listen);
      child.once('error', reject);
      this.#exited.then(() => reject(new Error(output.trim() || 'it was killed'))).finally(() => clearTimeout(timer));
    });
    writeFileSync(marker, '');
    this.#exited.then(onExit);
    return ports;
  }

  /** A kill, because SQLite's log makes that safe, and a polite stop takes seconds. */
  async stop(): Promise<void> {
    this.#child?.kill('SIGKILL');
    await this.#exited;
  }
}
