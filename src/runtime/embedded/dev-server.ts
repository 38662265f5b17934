import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../errors/user-error.ts';
import type { ServerBuild } from '../../native/temporal-cli.ts';
import { SEARCH_ATTRIBUTES } from '../temporal/search-attributes.ts';
import { freePort, type StartedServer, startDev } from './start-dev.ts';

export interface Ports {
  readonly port: number;
  readonly uiPort: number;
}

/** The ports of the server itself. Its HTTP API answers only requests for {@link API_HOST}. */
export interface ServerPorts {
  readonly port: number;
  readonly httpPort: number;
}

/** What the last start left in server.json. */
interface ServerState {
  readonly port: number;
  readonly pid: number;
  readonly mark: string;
}

/** A name that never resolves, so no web page can send a request with it. */
export const API_HOST = 'cairnml.invalid';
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
  'worker.taskQueueScannerEnabled=false',
  'worker.enableBatcher=false',
  'system.enableParentClosePolicyWorker=false',
  'system.enableDeploymentVersions=false',
  `frontend.httpAllowedHosts=["${API_HOST}"]`,
  // The port for metrics can be neither closed nor guarded, so it must not name any run's queue.
  'metrics.breakdownByTaskQueue=false',
];

function commandOf(pid: number): string {
  try {
    if (process.platform === 'linux') return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    return execFileSync('ps', ['-o', 'command=', '-p', String(pid)], { encoding: 'utf8' });
  } catch {
    return '';
  }
}

/** Tells a folder from its copies, by whatever path it is reached. */
function markOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true });
  return `cairnml.folder="${dev}-${ino}"`;
}

/** Temporal's development server, on loopback, with its state in a folder. Only one process may use the folder. */
export class DevServer {
  readonly #program: string;
  readonly #build: ServerBuild;
  readonly #folder: string;
  #started: StartedServer | undefined;

  constructor(program: string, build: ServerBuild, folder: string) {
    this.#program = program;
    this.#build = build;
    this.#folder = folder;
  }

  #lastState(): Partial<ServerState> {
    try {
      return JSON.parse(readFileSync(join(this.#folder, 'server.json'), 'utf8'));
    } catch {
      return {};
    }
  }

  /** The database has no lock, so a server whose supervisor was killed must go before another starts. */
  async #killOrphan(pid: number | undefined, mark: string): Promise<void> {
    while (pid !== undefined && commandOf(pid).includes(mark)) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (!hasCode(error, 'ESRCH')) throw error;
      }
      await sleep(20);
    }
  }

  #arguments({ port, httpPort }: ServerPorts, mark: string): string[] {
    return [
      // Temporal's own UI would answer any web page.
      ...['--headless', '--port', String(port), '--http-port', String(httpPort)],
      // Only the name, because Temporal puts it into a URI without escaping `#`, `?` or `%`.
      ...['--db-filename', this.#build.databaseName],
      ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
      // The server ignores the mark, as it does any setting that it does not know.
      ...[...SETTINGS, mark].flatMap((setting) => ['--dynamic-config-value', setting]),
      ...SEARCH_ATTRIBUTES.flatMap(({ name, cliType }) => ['--search-attribute', `${name}=${cliType}`]),
    ];
  }

  /** Starts on the wanted port, else the last one, else any that is free. `onExit` hears of its end. */
  async start(wantedPort: number | undefined, onExit: () => void): Promise<ServerPorts> {
    mkdirSync(this.#folder, { recursive: true });
    const mark = markOf(this.#folder);
    const found = this.#lastState();
    // A copy of a project must leave the original its port.
    const last = (found.mark ?? mark) === mark ? found : {};
    await this.#killOrphan(last.pid, mark);
    const database = join(this.#folder, this.#build.databaseName);
    // A kill during the first start can leave the database broken. It holds nothing that the store does not.
    if (!existsSync(`${database}.ready`) || !existsSync(database)) {
      for (const ending of ['.ready', '', '-wal', '-shm', '-journal']) rmSync(database + ending, { force: true });
    }
    // Tenants know this port, and a server that was just killed takes a moment to let go of it.
    const ports = { port: await freePort(wantedPort ?? last.port, 20), httpPort: await freePort() };
    this.#started = startDev(this.#program, this.#arguments(ports, mark), this.#folder);
    const { pid, ready, exited } = this.#started;
    writeFileSync(join(this.#folder, 'server.json'), JSON.stringify({ port: ports.port, pid, mark }));
    await ready;
    writeFileSync(`${database}.ready`, '');
    exited.then(onExit);
    return ports;
  }

  async stop(): Promise<void> {
    await this.#started?.kill();
  }
}
