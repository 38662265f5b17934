import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Registry } from 'prom-client';
import { messageOf, UserError } from '../../errors/user-error.ts';

export type Health = 'serving' | 'draining' | 'disconnected';

export interface MonitorServer {
  readonly url: string;
  close(): void;
}

/** Answers `/health` and `/metrics`. Neither tells anything of a run. */
export async function serveMonitor(
  { host, port }: { readonly host: string; readonly port: number },
  registry: Registry,
  health: () => Promise<Health>,
): Promise<MonitorServer> {
  async function answer(path: string | undefined): Promise<[code: number, type: string, body: string]> {
    if (path === '/metrics') return [200, registry.contentType, await registry.metrics()];
    if (path !== '/health') return [404, 'text/plain', 'There are /health and /metrics.\n'];
    const status = await health();
    return [status === 'serving' ? 200 : 503, 'application/json', JSON.stringify({ status })];
  }
  const server = createServer(async (request, response) => {
    const [code, type, body] = await answer(request.url?.split('?')[0]);
    response.writeHead(code, { 'content-type': type }).end(body);
  });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new UserError(`cannot listen on ${host}:${port} (${messageOf(error)}). Choose another --port or --host.`);
  });
  const { address, family, port: bound } = server.address() as AddressInfo;
  return {
    url: `http://${family === 'IPv6' ? `[${address}]` : address}:${bound}`,
    close: () => server.close().closeAllConnections(),
  };
}
