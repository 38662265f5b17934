import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../errors/user-error.ts';
import { createMutex, mapInBatches } from '../values/concurrency.ts';
import type { Records } from './record.ts';
import { RunRecords } from './runs.ts';
import { isAlive } from './storage/file-cache.ts';
import type { Store } from './store.ts';

// How `gc` and those who use objects keep out of each other's way, with no lock. Each side first writes what it is about
// to do, and then reads what the other has written, so at least one of them sees the other.

interface Lease {
  readonly host: string;
  readonly pid: number;
  readonly expiresAt: number;
}

/** What a plan takes from the store. */
export interface Needs {
  readonly objects: readonly string[];
  readonly checkpoints: readonly string[];
}

export interface Hold extends Lease {
  readonly runId?: string;
  /** The hold ends when this execution of the run has a result. */
  readonly execution?: number;
  /** Absent while it is planning, and may come to need anything. */
  readonly needs?: Needs;
}

/** A `gc` that is removing things. */
interface Sweep extends Lease {
  readonly objects: readonly string[];
}

const LEASE_MS = 120_000;
const HOLD_MS = 86_400_000;
const POLL_MS = 100;
const PLANNING_WAIT_MS = 10_000;

const holds = (store: Store): Records<Hold> => store.records('holds');
const sweeps = (store: Store): Records<Sweep> => store.records('sweeps');

function leaseFor(ms: number): Lease {
  return { host: hostname(), pid: process.pid, expiresAt: Date.now() + ms };
}

function isLive({ host, pid, expiresAt }: Lease): boolean {
  return Date.now() < expiresAt && (host !== hostname() || isAlive(pid));
}

/** Keeps a record in the store while `work` runs. `hasLapsed` says whether others may have taken it for dead. */
async function leased<Fields extends object, T>(
  records: Records<Lease & Fields>,
  fields: Fields,
  work: (hasLapsed: () => boolean) => Promise<T>,
): Promise<T> {
  const [name, inTurn] = [randomUUID(), createMutex()];
  let safeUntil = Number.POSITIVE_INFINITY;
  const hasLapsed = (): boolean => Date.now() > safeUntil;
  const renew = async (): Promise<void> => {
    const lease = leaseFor(LEASE_MS);
    await records.set(name, { ...fields, ...lease });
    if (!hasLapsed()) safeUntil = lease.expiresAt - LEASE_MS / 4;
  };
  await renew();
  const timer = setInterval(() => inTurn(renew).catch(() => {}), LEASE_MS / 6).unref();
  try {
    return await work(hasLapsed);
  } finally {
    clearInterval(timer);
    // A record that is left behind expires.
    await inTurn(() => records.remove(name)).catch(() => {});
  }
}

async function isSwept(store: Store, object?: string): Promise<boolean> {
  const live = (await sweeps(store).all()).filter(isLive);
  return live.some(({ objects }) => object === undefined || objects.includes(object));
}

/** Does work that may use any object, at a time when `gc` removes none. It must record what is to stay afterwards. */
export async function withoutGc<T>(store: Store, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const done = await leased(holds(store), {}, async () => ((await isSwept(store)) ? undefined : [await work()]));
    if (done) return done[0]!;
    while (await isSwept(store)) await sleep(POLL_MS);
  }
}

/** Keeps a run's records while this process lives, for a day at most. */
export function holdRun(store: Store, runId: string): Promise<void> {
  return holds(store).set(randomUUID(), { ...leaseFor(HOLD_MS), runId, needs: { objects: [], checkpoints: [] } });
}

/** Like `holdRun`, but also keeps what a plan needs, and only until the execution that it is for has ended. */
export async function holdPlan(store: Store, runId: string, needs: Needs): Promise<void> {
  const newest = await new RunRecords(store, runId).newestExecution();
  // A firing's execution is recorded before its plan.
  const isWaiting = newest && !newest.plan && !(await new RunRecords(store, runId).result(newest.number));
  const execution = (newest?.number ?? 0) + (isWaiting ? 0 : 1);
  await holds(store).set(randomUUID(), { ...leaseFor(HOLD_MS), runId, execution, needs });
}

/** From now on, each object that this store writes or finds whole stays until the run has ended. */
export function pinObjects(store: Store, runId: string): void {
  store.objects.beforeUse = async (object) => {
    await store.storage.write(`runs/${runId}/pins/${object}`, new Uint8Array());
    while (await isSwept(store, object)) await sleep(POLL_MS);
  };
}

export function pinnedObjects(store: Store, runId: string): Promise<string[]> {
  return store.storage.children(`runs/${runId}/pins`);
}

async function isInForce(store: Store, hold: Hold): Promise<boolean> {
  const { runId, execution } = hold;
  return isLive(hold) && !(execution && (await new RunRecords(store, runId!).results.get(String(execution))));
}

/** A planner writes its plan's hold before it drops the one without `needs`, so a record that has gone means another look. */
export async function holdsInForce(store: Store): Promise<Hold[]> {
  const found = await mapInBatches(await holds(store).names(), async (name) => {
    const hold = await holds(store).get(name);
    return { hold, isGone: !hold && !(await store.storage.has(`holds/${name}.json`)) };
  });
  if (found.some(({ isGone }) => isGone)) return holdsInForce(store);
  return (await mapInBatches(found, async ({ hold }) => (hold && (await isInForce(store, hold)) ? [hold] : []))).flat();
}

export async function removeEndedHolds(store: Store): Promise<void> {
  for (const records of [holds(store), sweeps(store)] as Records<Hold>[]) {
    await mapInBatches(await records.names(), async (name) => {
      const hold = await records.get(name);
      if (hold && !(await isInForce(store, hold))) await records.remove(name);
    });
  }
}

/**
 * Lets `work` remove some of `objects`, while nobody plans and nobody begins to use one of them. It must first look
 * again at what is needed. Gives nothing if a run is still being planned after a short wait.
 */
export function sweep<T>(
  store: Store,
  objects: readonly string[],
  work: (remove: (key: string) => Promise<void>) => Promise<T>,
): Promise<T | undefined> {
  return leased(sweeps(store), { objects }, async (hasLapsed) => {
    const deadline = Date.now() + PLANNING_WAIT_MS;
    while ((await holdsInForce(store)).some(({ needs }) => !needs)) {
      if (Date.now() > deadline) return undefined;
      await sleep(POLL_MS);
    }
    return work(async (key) => {
      if (hasLapsed()) throw new UserError('gc was held up for so long that runs may have begun. Run it again.');
      await store.storage.remove(key);
    });
  });
}
