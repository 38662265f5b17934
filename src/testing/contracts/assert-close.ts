import { fail } from 'node:assert';
import { inspect, isDeepStrictEqual } from 'node:util';
import { isPlainObject } from '../../values/json.ts';

function isNested(value: unknown): value is Record<string, unknown> {
  return Array.isArray(value) || isPlainObject(value);
}

/** Deep equality, in which numbers may differ by `tolerance`: absolutely below 1, and relatively above. */
export function assertClose(actual: unknown, expected: unknown, tolerance: number, place = 'rows'): void {
  if (isNested(actual) && isNested(expected)) {
    for (const key of new Set([...Object.keys(expected), ...Object.keys(actual)])) {
      assertClose(actual[key], expected[key], tolerance, `${place}.${key}`);
    }
    return;
  }
  if (isDeepStrictEqual(actual, expected)) return;
  if (typeof actual === 'number' && typeof expected === 'number' && Number.isFinite(expected)) {
    if (Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected))) return;
  }
  fail(`${place} is ${inspect(actual)}, not ${inspect(expected)}.`);
}

/** The place of the first NaN or infinity in some data. */
export function findNonFinite(value: unknown, place: string): string | undefined {
  if (!isNested(value)) return typeof value === 'number' && !Number.isFinite(value) ? place : undefined;
  return Object.entries(value)
    .map(([key, item]) => findNonFinite(item, `${place}.${key}`))
    .find(Boolean);
}
