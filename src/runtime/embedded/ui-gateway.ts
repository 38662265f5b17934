import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '../../errors/user-error.ts';
import type { ServerBuild } from '../../native/temporal-cli.ts';
import { hostRefusal, originRefusal } from '../foreign-requests.ts';
import { API_HOST } from './dev-server.ts';
import { freePort, LOOPBACK, listenOn, type StartedServer, startDev } from './start-dev.ts';

const USUAL_UI_PORT = 8233;
const PAGES_IDLE_MS = 60_000;
/** The UI's settings are no part of the server's API. */
const API_PATH = /^\/api\/v1\/(?!settings\b)/;

function refuse(response: ServerResponse, status: number, reason: string): void {
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${reason}\n`);
}

/** As Temporal's UI server does: the UI escapes ids twice, and wants payloads as they are stored. */
function apiPathOf(url: string): string {
  const [, path, query] = /^([^?]*)\??(.*)$/.exec(url)!;
  return `${path!.replace(/%25(?=[\da-f]{2})/gi, '%')}?noPayloadShorthand&${query}`;
}

function forward(incoming: IncomingMessage, response: ServerResponse, port: number, path: string, host: string) {
  return new Promise<void>((resolve, reject) => {
    const options = { host: LOOPBACK, port, path, method: incoming.method, headers: { ...incoming.headers, host } };
    const outgoing = request({ ...options, agent: false }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode!, answer.headers)).then(resolve, reject);
    });
    // A page that is closed ends its long poll.
    response.once('close', () => outgoing.destroy());
    incoming.pipe(outgoing.on('error', reject));
  });
}

/**
 * Serves the Temporal UI to this machine's own pages alone. Temporal's UI server checks no Host, and behind a proxy its
 * port would still be open. So the data comes from the project's server, whose HTTP API does check, and the pages come
 * from a second server, which holds nothing and is up only while pages are asked for.
 */
export class UiGateway {
  /** The port of the HTTP API of the project's server. */
  apiPort: number | undefined;
  readonly #program: string;
  readonly #flags: readonly string[];
  #pages: Promise<StartedServer & { readonly uiPort: number }> | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(program: string, { flags }: ServerBuild) {
    this.#program = program;
    this.#flags = flags;
  }

  /** Gives the port, which is another if the wanted one is taken. */
  listen(wanted = USUAL_UI_PORT): Promise<number> {
    const server = createServer((incoming, response) => {
      const { headers } = incoming;
      const refusal = hostRefusal(headers, { host: LOOPBACK, allowedHosts: [] }) ?? originRefusal(headers);
      if (refusal) return refuse(response, 403, refusal);
      this.#answer(incoming, response).catch((error) =>
        refuse(response, 502, `the embedded Temporal server does not answer: ${messageOf(error)}`),
      );
    });
    return listenOn(server, wanted);
  }

  async #answer(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { url = '/', headers } = incoming;
    // A start can lose the race for a port, so it gets a second try.
    if (!API_PATH.test(url))
      return forward(incoming, response, await this.#pagesPort().catch(() => this.#pagesPort()), url, headers.host!);
    if (this.apiPort === undefined) throw new Error('it is still starting');
    return forward(incoming, response, this.apiPort, apiPathOf(url), API_HOST);
  }

  async #pagesPort(): Promise<number> {
    clearTimeout(this.#idle);
    this.#idle = setTimeout(() => this.stop(), PAGES_IDLE_MS);
    this.#pages ??= this.#startPages();
    const { ready, uiPort } = await this.#pages;
    await ready;
    return uiPort;
  }

  async #startPages(): Promise<StartedServer & { readonly uiPort: number }> {
    const [port, uiPort] = await Promise.all([freePort(), freePort()]);
    const started = startDev(this.#program, ['--port', String(port), '--ui-port', String(uiPort), ...this.#flags]);
    const own = this.#pages;
    started.exited.then(() => {
      if (this.#pages === own) this.#pages = undefined;
    });
    return { ...started, uiPort };
  }

  /** Stops the second server, until the next page is asked for. */
  async stop(): Promise<void> {
    const pages = this.#pages;
    this.#pages = undefined;
    await pages?.then(({ kill }) => kill()).catch(() => {});
  }
}
