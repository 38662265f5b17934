import {
  Client,
  Connection,
  type ConnectionOptions,
  defaultGrpcRetryOptions,
  makeGrpcRetryInterceptor,
} from '@temporalio/client';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { EmbeddedServer } from '../embedded/server-lease.ts';
import { connectionOptions, type ServerAddress } from './server-address.ts';

type Interceptor = ReturnType<typeof makeGrpcRetryInterceptor>;
type Call = ReturnType<Parameters<Interceptor>[1]>;

const CANCELLED = 1;
/** By default, the wait between two tries to reconnect grows to two minutes. */
const RECONNECTING = { 'grpc.initial_reconnect_backoff_ms': 200, 'grpc.max_reconnect_backoff_ms': 1000 };

/** As much of a call as the SDK's retry uses. */
const REFUSED_CALL = {
  start: (_: unknown, listener: { onReceiveStatus(status: object): void }) =>
    listener.onReceiveStatus({ code: CANCELLED, details: 'the connection was closed' }),
  sendMessage() {},
  halfClose() {},
} as unknown as Call;

/** A connection that finds a restarted server within a second, and may be closed while calls wait to be retried. */
export function lazyConnection(options: ConnectionOptions): { connection: Connection; close(): Promise<void> } {
  let isClosed = false;
  const retry = makeGrpcRetryInterceptor(defaultGrpcRetryOptions({ maxIntervalMs: () => 1000 }));
  // The SDK retries from a timer, where a closed channel's exception would end the process.
  const retryWhileOpen: Interceptor = (call, next) =>
    isClosed
      ? (next(call) as ReturnType<Interceptor>)
      : retry(call, (again) => (isClosed ? REFUSED_CALL : next(again)));
  const channelArgs = { ...RECONNECTING, ...options.channelArgs };
  const connection = Connection.lazy({ ...options, channelArgs, interceptors: [retryWhileOpen] });
  return {
    connection,
    close() {
      isClosed = true;
      return connection.close();
    },
  };
}

/** A client of the outside server, or of the project's embedded one. */
export interface ServerConnection {
  readonly client: Client;
  readonly address: string;
  /** Absent for the embedded server. */
  readonly server?: ServerAddress;
  readonly uiUrl?: string;
  /** Settles if the embedded server has moved, so that this connection leads nowhere. */
  readonly lost: Promise<void>;
  close(): Promise<void>;
}

const CONNECT_TIMEOUT_MS = 8000;
const DEADLINE_EXCEEDED = 4;
const NOT_FOUND = 5;
const HISTORY_DAYS = 90;

export async function connectToOutside(
  server: ServerAddress,
  timeoutMs = CONNECT_TIMEOUT_MS,
): Promise<ServerConnection> {
  const { address, namespace } = server;
  const { connection, close } = lazyConnection(connectionOptions(server));
  try {
    await connection.withDeadline(Date.now() + timeoutMs, () =>
      connection.workflowService.describeNamespace({ namespace }),
    );
  } catch (error) {
    await close();
    const { code } = error as { code?: number };
    if (code === NOT_FOUND) {
      throw new UserError(
        `the Temporal server at ${address} has no namespace "${namespace}". Create it, or set TEMPORAL_NAMESPACE.`,
      );
    }
    throw new UserError(
      `cannot use the Temporal server at ${address}: ${code === DEADLINE_EXCEEDED ? 'it does not answer.' : messageOf(error)}\n` +
        'Check TEMPORAL_ADDRESS and the TLS settings, or unset it to use the embedded server.',
    );
  }
  const client = new Client({ connection, namespace });
  return {
    client,
    address,
    server,
    uiUrl: process.env.TEMPORAL_UI_URL,
    lost: new Promise(() => {}),
    close,
  };
}

export function connectToEmbedded(embedded: EmbeddedServer): ServerConnection {
  // A company's proxy cannot reach this machine's loopback.
  const channelArgs = { 'grpc.enable_http_proxy': 0 };
  const { connection, close } = lazyConnection({ address: embedded.address, channelArgs });
  return { ...embedded, client: new Client({ connection }), close: () => close().then(embedded.release) };
}

/** The development server forgets a closed workflow after a day, which is too soon for a weekly run. */
export async function keepHistories({ client }: ServerConnection): Promise<void> {
  const config = { workflowExecutionRetentionTtl: { seconds: (HISTORY_DAYS * 86_400) as never } };
  const update = () => client.workflowService.updateNamespace({ namespace: 'default', config });
  // Housekeeping, which the next start tries again.
  await client.withDeadline(Date.now() + CONNECT_TIMEOUT_MS, update).catch(() => {});
}

export function workflowUrl({ uiUrl, client }: ServerConnection, workflowId: string): string | undefined {
  return uiUrl && `${uiUrl}/namespaces/${client.options.namespace}/workflows/${encodeURIComponent(workflowId)}`;
}
