import { realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasCode } from '../errors/user-error.ts';
import { digest } from '../values/digest.ts';

// A process shows that it holds a role in a project by listening on a local socket. The system closes the socket however
// the process ends, so there is no stale lock to time out, and whoever is connected hears of it at once.

function socketPath(projectDir: string, role: string): string {
  const name = `cairnml-${digest([realpathSync(projectDir), role]).slice(0, 24)}`;
  if (process.platform === 'win32') return `\\\\.\\pipe\\${name}`;
  return process.platform === 'linux' ? `\0${name}` : join(tmpdir(), name);
}

/** Connects to whoever holds a role. */
export function reach(projectDir: string, role: string): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = connect(socketPath(projectDir, role), () => resolve(socket));
    socket.on('error', () => resolve(undefined));
  });
}

export async function isHeld(projectDir: string, role: string): Promise<boolean> {
  return (await reach(projectDir, role))?.destroy() !== undefined;
}

export interface Claim {
  release(): void;
}

/** Takes a role, unless another process holds it. */
export async function claim(
  projectDir: string,
  role: string,
  onVisitor: (socket: Socket) => void = (socket) => socket.on('end', () => socket.end()).resume(),
): Promise<Claim | undefined> {
  const path = socketPath(projectDir, role);
  // Where a socket is a file, it outlives its process.
  if (path.startsWith('/') && !(await isHeld(projectDir, role))) await rm(path, { force: true });
  const visitors = new Set<Socket>();
  const server: Server = createServer({ allowHalfOpen: true }, (socket) => {
    visitors.add(socket);
    socket.on('error', () => {}).on('close', () => visitors.delete(socket));
    onVisitor(socket);
  });
  const release = (): void => {
    server.close();
    for (const socket of visitors) socket.destroy();
  };
  return new Promise((resolve, reject) => {
    server.once('error', (error) => (hasCode(error, 'EADDRINUSE') ? resolve(undefined) : reject(error)));
    server.listen(path, () => resolve({ release }));
  });
}
