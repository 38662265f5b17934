import { setImmediate } from 'node:timers/promises';
import { deserialize, serialize } from 'node:v8';
import type { FitContext } from '../../core/fit-context.ts';
import { newton } from './newton.ts';
import { type Method, type Objective, type Point, slopesAt } from './objective.ts';
import { largestMagnitude } from './vectors.ts';

/** A first iteration that costs less than an ordinary one, and goes further. */
export interface Shortcut {
  /** The objective at the start, without the Hessian that a step from there would need. */
  readonly startValue: number;
  readonly x: Float64Array;
}

/** Few, because a sample's classes may be separable where those of all rows are not. */
const MOST_STEPS = 5;
/** A smaller slope is not worth reaching, because the sampling error is larger. */
const FLAT_ENOUGH = 3e-3;

/** Takes Newton's first steps, which need no precision, on the objective of a sample of the rows. */
export async function roughMinimum(sampled: Objective, start: Float64Array): Promise<Float64Array> {
  const method = await newton(sampled);
  let point = sampled.evaluate(start);
  for (let steps = 0; steps < MOST_STEPS && largestMagnitude(slopesAt(sampled, point)) > FLAT_ENOUGH; steps++) {
    const next = method.step(point);
    if (!next) break;
    point = next;
  }
  return point.x;
}

interface Limits {
  readonly maxIter: number;
  /** The steepest slope at a point that counts as the minimum, relative to the objective at the start. */
  readonly tol: number;
}

interface Start {
  readonly x: Float64Array;
  /** The shortcut is taken as the first iteration, if it leads near the minimum. */
  readonly shortcut?: () => Promise<Shortcut>;
}

interface Minimum {
  readonly x: Float64Array;
  readonly converged: boolean;
  /** The objective at the start and after each iteration. */
  readonly history: readonly number[];
}

/** All that the next iteration depends on, so that a resumed fit takes the steps of an unbroken one. */
interface Snapshot {
  readonly version: number;
  readonly x: Float64Array;
  readonly history: number[];
  readonly memory: unknown;
}

const SNAPSHOT_VERSION = 1;
/** Rounding in the sums hides smaller slopes. */
const LEAST_SLOPE = 1e-13;
/** An objective that starts lower, as with a single class, is as good as solved. */
const LEAST_START = 1e-3;

async function begin(
  objective: Objective,
  method: Method,
  start: Start,
  maxIter: number,
): Promise<{ point: Point; history: number[] }> {
  const shortcut = maxIter > 0 ? await start.shortcut?.() : undefined;
  if (shortcut) {
    const point = objective.evaluate(shortcut.x);
    // A sample can misjudge a rare feature so badly that the way back is longer than the one from the start.
    const isNear = method.polish?.(point) !== point.x;
    if (isNear && point.value < shortcut.startValue) return { point, history: [shortcut.startValue, point.value] };
  }
  const point = objective.evaluate(start.x);
  return { point, history: [point.value] };
}

export async function minimize(
  objective: Objective,
  method: Method,
  start: Start,
  { maxIter, tol }: Limits,
  context: FitContext,
): Promise<Minimum> {
  const { snapshots } = context;
  const saved = readSnapshot(await snapshots?.load(method.name), start.x.length);
  if (saved) method.memory = saved.memory;
  let { point, history } = saved
    ? { point: objective.evaluate(saved.x), history: saved.history }
    : await begin(objective, method, start, maxIter);
  const flatEnough = Math.max(LEAST_SLOPE, tol * Math.min(1, Math.max(LEAST_START, history[0]!)));
  let savedAt = performance.now();

  while (!(largestMagnitude(slopesAt(objective, point)) <= flatEnough)) {
    const next = history.length <= maxIter ? method.step(point) : undefined;
    if (!next) return { x: point.x, converged: false, history };
    point = next;
    history.push(point.value);
    if (snapshots && performance.now() - savedAt >= snapshots.everyMs) {
      const snapshot: Snapshot = { version: SNAPSHOT_VERSION, x: point.x, history, memory: method.memory };
      await snapshots.save(method.name, serialize(snapshot));
      savedAt = performance.now();
    }
    context.onProgress?.({ done: history.length - 1, total: maxIter, unit: 'iterations' });
    await setImmediate();
  }
  return { x: method.polish?.(point) ?? point.x, converged: true, history };
}

/** Ignores a snapshot from another version or another problem, which only costs a fresh start. */
function readSnapshot(bytes: Uint8Array | undefined, size: number): Snapshot | undefined {
  try {
    const snapshot: Snapshot | undefined = bytes && deserialize(bytes);
    return snapshot?.version === SNAPSHOT_VERSION && snapshot.x.length === size ? snapshot : undefined;
  } catch {
    return undefined;
  }
}
