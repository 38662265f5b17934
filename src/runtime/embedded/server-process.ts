import type { Socket } from 'node:net';
import { messageOf } from '../../errors/user-error.ts';
import { claim } from '../presence.ts';
import { takeGroupAlong } from '../processes.ts';
import { DevServer, type ServerPorts } from './dev-server.ts';
import { type Greeting, SERVER_ROLE, type SupervisorSettings, serverFolder } from './server-lease.ts';
import { UiGateway } from './ui-gateway.ts';

// The main module of the process that keeps a project's embedded server up for as long as anyone is connected to it.

const MOST_STARTS = 5;
const FIRST_VISITOR_MS = 5000;

const { projectDir, program, build, ports: wanted, notice } = JSON.parse(process.argv[2]!) as SupervisorSettings;
const folder = serverFolder(projectDir);
const server = new DevServer(program, build, folder);
const ui = new UiGateway(program, build);
const tenants = new Set<Socket>();
let isStopping = false;
let greeting: Promise<Greeting>;
let uiPort: number | undefined;

async function stop(): Promise<void> {
  isStopping = true;
  await server.stop();
  await greeting;
  await Promise.all([server.stop(), ui.stop()]);
  process.exit(0);
}

async function start(wantedPort: number | undefined): Promise<Greeting> {
  let error: unknown;
  for (let attempt = 0; attempt < MOST_STARTS && !isStopping; attempt++) {
    try {
      uiPort ??= await ui.listen(wanted.uiPort);
      const started: ServerPorts = await server.start(wantedPort, () => restart(started.port));
      ui.apiPort = started.httpPort;
      return { port: started.port, uiPort, notice };
    } catch (cause) {
      error = cause;
    }
  }
  return {
    error: `the embedded Temporal server does not start: ${messageOf(error)}\nDeleting ${folder} may help. Results and schedules are kept elsewhere.`,
  };
}

async function restart(port: number): Promise<void> {
  if (isStopping) return;
  greeting = start(port);
  // Tenants know only the old port, so if that is lost they must find the server anew.
  const next = await greeting;
  if (!('port' in next) || next.port !== port) await stop();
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
takeGroupAlong(process.pid);
greeting = start(wanted.port);
process.on('SIGTERM', stop);
setTimeout(() => tenants.size === 0 && stop(), FIRST_VISITOR_MS);
