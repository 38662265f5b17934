import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { caveatOf, findTemporalCli, type ServerBuild, serverBuildOf } from '../../native/temporal-cli.ts';
import { reach } from '../presence.ts';
import { builtFile } from '../processes.ts';
import type { Ports } from './dev-server.ts';

export const SERVER_ROLE = 'embedded server';

export function serverFolder(projectDir: string): string {
  return join(projectDir, '.cairnml', 'temporal');
}

export interface SupervisorSettings {
  readonly projectDir: string;
  readonly program: string;
  readonly build: ServerBuild;
  readonly ports: Partial<Ports>;
  /** What every user of this server must be told. */
  readonly notice?: string;
}

export type Greeting = (Ports & Pick<SupervisorSettings, 'notice'>) | { readonly error: string };

/** A share in a project's embedded server. The server ends with its last lease, even if the holder is killed. */
export interface ServerLease {
  readonly address: string;
  readonly uiUrl: string;
  /** Settles when the lease ends, whether it was released or the server's supervisor died. */
  readonly ended: Promise<void>;
  release(): Promise<void>;
}

const POLL_MS = 20;
const MOST_SUPERVISORS = 10;
let hasGivenNotice = false;

async function leaseThrough(socket: Socket): Promise<ServerLease | undefined> {
  const ended = new Promise<void>((resolve) => socket.once('close', () => resolve()));
  const line = new Promise<string>((resolve) =>
    createInterface(socket)
      .once('line', resolve)
      .on('error', () => {}),
  );
  const greeting: Greeting | undefined = await Promise.race([line.then(JSON.parse), ended]);
  const release = (): Promise<void> => {
    socket.end();
    return ended;
  };
  if (!greeting) return undefined;
  if ('error' in greeting) {
    await release();
    throw new Error(greeting.error);
  }
  if (greeting.notice && !hasGivenNotice) {
    hasGivenNotice = true;
    console.warn(greeting.notice);
  }
  return { address: `127.0.0.1:${greeting.port}`, uiUrl: `http://127.0.0.1:${greeting.uiPort}`, ended, release };
}

/** Joins the project's embedded server, starting it if nobody has, and then on these ports if they are free. */
export async function leaseServer(projectDir: string, ports: Partial<Ports> = {}): Promise<ServerLease> {
  let isStarting = false;
  let supervisors = 0;
  for (;;) {
    const socket = await reach(projectDir, SERVER_ROLE);
    const lease = socket && (await leaseThrough(socket));
    if (lease) return lease;
    if (!socket && !isStarting) {
      if (++supervisors > MOST_SUPERVISORS) throw new Error("the embedded server's supervisor keeps dying.");
      const program = await findTemporalCli();
      const doubt = caveatOf(program);
      const notice = doubt && `warning: ${doubt.caveat}\n${doubt.fix}`;
      const settings: SupervisorSettings = { projectDir, program, build: await serverBuildOf(program), ports, notice };
      // It has no use for certificates, and reading them can take longer than all the rest of its start.
      const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
      // In a process group of its own, so that a signal to this one leaves it to clean up, or to serve the others.
      const options = { detached: true, stdio: 'ignore', windowsHide: true, cwd: tmpdir(), env } as const;
      const supervisor = spawn(process.execPath, [builtFile('server-process.js'), JSON.stringify(settings)], options);
      isStarting = true;
      supervisor.once('close', () => {
        isStarting = false;
      });
      supervisor.unref();
    }
    await sleep(POLL_MS);
  }
}

export interface EmbeddedServer {
  readonly address: string;
  readonly uiUrl: string;
  /** Settles if it could not be brought back at the same address. */
  readonly lost: Promise<void>;
  release(): Promise<void>;
}

/** Holds the project's embedded server up until it is released, even if its supervisor is killed. */
export async function holdEmbeddedServer(projectDir: string, ports?: Partial<Ports>): Promise<EmbeddedServer> {
  let lease = await leaseServer(projectDir, ports);
  let isReleased = false;
  const { address, uiUrl } = lease;
  async function renewWhileHeld(): Promise<void> {
    await lease.ended;
    while (!isReleased) {
      lease = await leaseServer(projectDir, ports);
      if (isReleased || lease.address !== address) return lease.release();
      await lease.ended;
    }
  }
  const renewing = renewWhileHeld().catch(() => {});
  return {
    address,
    uiUrl,
    lost: renewing.then(() => (isReleased ? new Promise<void>(() => {}) : undefined)),
    async release() {
      isReleased = true;
      await lease.release();
      await renewing;
    },
  };
}
