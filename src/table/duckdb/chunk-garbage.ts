import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// A chunk's memory goes only when its small handle is collected, and reading chunks makes too little other garbage to
// bring that about. Left alone, a scan holds most of its table, and each chunk takes fresh pages from the system.

type Collect = (options: { type: 'minor' }) => void;

/** About 4 MB, since a column of a chunk has room for 2,048 values however few it holds. */
const COLUMNS_BETWEEN_COLLECTIONS = 256;

let collect: Collect | undefined;
let uncollected = 0;

function exposeCollector(): Collect {
  if (globalThis.gc) return globalThis.gc as Collect;
  setFlagsFromString('--expose-gc');
  const exposed = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  return exposed;
}

/** Counts a chunk's columns, and now and then collects the young objects, which takes well under a millisecond. */
export function countChunkGarbage(columnCount: number): void {
  uncollected += columnCount;
  if (uncollected < COLUMNS_BETWEEN_COLLECTIONS) return;
  uncollected = 0;
  collect ??= exposeCollector();
  collect({ type: 'minor' });
}
