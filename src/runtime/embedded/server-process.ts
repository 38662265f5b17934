import type { Socket } from 'node:net';
import { messageOf } from '../../errors/user-error.ts';
import { claim } from '../presence.ts';
import { takeGroupAlong } from '../processes.ts';
import { DevServer, type Ports } from './dev-server.ts';
import { type Greeting, SERVER_ROLE, type SupervisorSettings, serverFolder } from './server-lease.ts';

// The main module of the process that keeps a project's embedded server up for as long as anyone is connected to it.

const MOST_STARTS = 5;
const FIRST_VISITOR_MS = 5000;

const { projectDir, program, build, ports: wanted } = JSON.parse(process.argv[2]!) as SupervisorSettings;
const folder = serverFolder(projectDir);
const server = new DevServer(program, build, folder);
const tenants = new Set<Socket>();
let isStopping = false;
let greeting: Promise<Greeting>;

async function stop(): Promise<void> {
  isStopping = true;
  await server.stop();
  await greeting;
  await server.stop();
  process.exit(0);
}

async function start(ports: Partial<Ports>): Promise<Greeting> {
  let error: unknown;
  for (let attempt = 0; attempt < MOST_STARTS && !isStopping; attempt++) {
    try {
      // A failed start may have lost the race for a port, so later ones take any for the UI.
      const started: Ports = await server.start(attempt === 0 ? ports : { ...ports, uiPort: 0 }, () =>
        restart(started),
      );
      return started;
    } catch (cause) {
      error = cause;
    }
  }
  return {
    error: `the embedded Temporal server does not start: ${messageOf(error)}\nDeleting ${folder} may help. Results and schedules are kept elsewhere.`,
  };
}

async function restart(ports: Ports): Promise<void> {
  if (isStopping) return;
  greeting = start(ports);
  // Tenants know only the old port, so if that is lost they must find the server anew.
  const next = await greeting;
  if (!('port' in next) || next.port !== ports.port) await stop();
}

function admit(socket: Socket): void {
  if (isStopping) return;
  tenants.add(socket);
  greeting.then((message) => socket.writable && !isStopping && socket.write(`${JSON.stringify(message)}\n`));
  const leave = (): void => {
    if (!tenants.delete(socket)) return;
    // The last one's socket closes when this process ends, so it knows when nothing is left.
    if (tenants.size === 0) void stop();
    else socket.destroy();
  };
  socket.on('end', leave).on('close', leave).resume();
}

if (!(await claim(projectDir, SERVER_ROLE, admit))) process.exit(0);
takeGroupAlong();
greeting = start(wanted);
process.on('SIGTERM', stop);
setTimeout(() => tenants.size === 0 && stop(), FIRST_VISITOR_MS);
