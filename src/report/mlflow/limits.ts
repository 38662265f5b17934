import { digest } from '../../values/digest.ts';
import { shorten } from '../../values/format.ts';

export interface Pair {
  readonly key: string;
  readonly value: string;
}

export interface Metric {
  readonly key: string;
  /** NaN and Infinity go by name. */
  readonly value: number | string;
  readonly timestamp: number;
  readonly step: number;
}

export interface Batch {
  readonly params: Pair[];
  readonly tags: Pair[];
  readonly metrics: Metric[];
}

const LONGEST_KEY = 250;
/** Of a tag, which has less room than a param. */
const LONGEST_VALUE = 5000;
const MOST_IN_BATCH = { params: 100, tags: 100, metrics: 800 };
const MOST_BYTES = 900_000;

/** A name that MLflow accepts. One that had to change ends in a hash of the original, so that no two merge. */
export function keyFor(name: string): string {
  const allowed = name.replace(/[^\p{L}\p{N}_\-. /]/gu, '_');
  // MLflow also refuses what would be another path once it is tidied.
  const safe = /^\.\.|(^|\/)\.{0,2}(\/|$)/.test(allowed) ? allowed.replace(/[./]/g, '_') : allowed;
  if (safe === name && name !== '' && name.length <= LONGEST_KEY) return name;
  return `${Array.from(safe)
    .slice(0, LONGEST_KEY - 9)
    .join('')}-${digest(name).slice(0, 8)}`;
}

export function pairFor(name: string, value: string): Pair {
  return { key: keyFor(name), value: shorten(value, LONGEST_VALUE) };
}

/** Shares entries out over as many requests as MLflow's limits on counts and size call for. */
export function batchesOf(all: Batch): Batch[] {
  const batches: Batch[] = [];
  let bytes = 0;
  for (const kind of ['params', 'tags', 'metrics'] as const) {
    for (const entry of all[kind]) {
      const size = Buffer.byteLength(JSON.stringify(entry)) + 1;
      const open = batches.at(-1);
      if (!open || open[kind].length === MOST_IN_BATCH[kind] || bytes + size > MOST_BYTES) {
        batches.push({ params: [], tags: [], metrics: [] });
        bytes = 0;
      }
      (batches.at(-1)![kind] as unknown[]).push(entry);
      bytes += size;
    }
  }
  return batches;
}
