import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, isGrpcServiceError } from '@temporalio/client';

const PATIENCE_MS = 60_000;
const PROBE_MS = 2000;
const MOST_OUTAGES = 100;
/** gRPC's CANCELLED, DEADLINE_EXCEEDED, INTERNAL and UNAVAILABLE. */
const OUTAGE_CODES = [1, 4, 13, 14];

function isOutage(error: unknown): boolean {
  const cause = isGrpcServiceError(error) ? error : (error as Error | undefined)?.cause;
  return isGrpcServiceError(cause) && OUTAGE_CODES.includes(cause.code);
}

async function comesBack(client: Client, signal: AbortSignal | undefined): Promise<boolean> {
  const ask = () => client.workflowService.getSystemInfo({});
  for (const giveUpAt = Date.now() + PATIENCE_MS; Date.now() < giveUpAt; ) {
    await sleep(250, undefined, { signal });
    if (await client.withDeadline(Date.now() + PROBE_MS, ask).catch(() => false)) return true;
  }
  return false;
}

/** Repeats a call after each absence of the server, as for a restart, that lasts less than a minute. */
export async function untilReachable<T>(client: Client, call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (let outages = 1; ; outages++) {
    try {
      return await call();
    } catch (error) {
      if (!isOutage(error) || outages > MOST_OUTAGES || !(await comesBack(client, signal))) throw error;
    }
  }
}
