import { setTimeout as sleep } from 'node:timers/promises';
import { isGrpcServiceError } from '@temporalio/client';

const PATIENCE_MS = 60_000;
/** gRPC's CANCELLED, DEADLINE_EXCEEDED, INTERNAL and UNAVAILABLE. */
const OUTAGE_CODES = [1, 4, 13, 14];

function isOutage(error: unknown): boolean {
  const cause = isGrpcServiceError(error) ? error : (error as Error | undefined)?.cause;
  return isGrpcServiceError(cause) && OUTAGE_CODES.includes(cause.code);
}

/** Repeats a call while the server is away, as during a restart, for up to a minute. */
export async function untilReachable<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  let giveUpAt = Number.POSITIVE_INFINITY;
  for (;;) {
    const calledAt = Date.now();
    try {
      return await call();
    } catch (error) {
      // A call that lasted was a wait on a server that was up, so the outage is a new one.
      const isNewOutage = giveUpAt === Number.POSITIVE_INFINITY || Date.now() - calledAt > PATIENCE_MS;
      if (isNewOutage) giveUpAt = Date.now() + PATIENCE_MS;
      if (!isOutage(error) || Date.now() > giveUpAt) throw error;
      await sleep(250, undefined, { signal });
    }
  }
}
