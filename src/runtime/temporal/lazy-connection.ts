import {
  Connection,
  type ConnectionOptions,
  defaultGrpcRetryOptions,
  makeGrpcRetryInterceptor,
} from '@temporalio/client';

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
