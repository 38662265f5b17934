import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export const LOOPBACK = '127.0.0.1';
const START_TIMEOUT_MS = 60_000;

/** Listens on the wanted port if it is free, or becomes so within a few looks, else on any. */
export async function listenOn(server: Server, wanted = 0, looks = 1): Promise<number> {
  try {
    await once(server.listen(wanted, LOOPBACK), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    if (wanted === 0) throw error;
    return looks > 1 ? sleep(50).then(() => listenOn(server, wanted, looks - 1)) : listenOn(server);
  }
}

/** A port for another process to listen on soon. */
export async function freePort(wanted?: number, looks?: number): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  const port = await listenOn(probe, wanted, looks);
  // Linux hands out free ports at random, and so could give this one away meanwhile. It spares a port for a minute after
  // a connection that the listener has closed.
  if (process.platform === 'linux') await once(connect(port, LOOPBACK).resume(), 'close').catch(() => {});
  await once(probe.close(), 'close');
  return port;
}

export interface StartedServer {
  readonly pid: number | undefined;
  /** Rejects with the server's last words if it ends first. */
  readonly ready: Promise<void>;
  readonly exited: Promise<void>;
  /** SQLite's log makes a kill safe, and a polite stop takes seconds. */
  kill(): Promise<void>;
}

/** Runs `temporal server start-dev` on loopback, without the user's Temporal settings and without calls home. */
export function startDev(program: string, flags: readonly string[], cwd?: string): StartedServer {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
  const env = { ...Object.fromEntries(inherited), TEMPORAL_VERSION_CHECK_DISABLED: '1' };
  const args = ['server', 'start-dev', '--ip', LOOPBACK, '--log-level', 'error', '--disable-config-file', ...flags];
  const child = spawn(program, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'], windowsHide: true });
  const exited = new Promise<void>((resolve) => child.once('close', () => resolve()));
  const kill = (): Promise<void> => {
    child.kill('SIGKILL');
    return exited;
  };
  const timer = setTimeout(kill, START_TIMEOUT_MS);
  const ready = new Promise<void>((resolve, reject) => {
    let output = '';
    // Its own banner, not an open port, since another project's server may have just taken that.
    const listen = (chunk: Buffer): void => {
      output = (output + chunk.toString()).slice(-2000);
      if (/Metrics: +http/.test(output)) resolve();
    };
    child.stdout.on('data', listen);
    child.stderr.on('data', listen);
    child.once('error', reject);
    exited.then(() => reject(new Error(output.trim() || 'it was killed')));
  });
  const stopTimer = (): void => clearTimeout(timer);
  ready.then(stopTimer, stopTimer);
  return { pid: child.pid, ready, exited, kill };
}
