const MOST_BYTES = 256 * 2 ** 20;
const IDLE_MS = 60_000;

interface Item {
  readonly value: unknown;
  readonly byteLength: number;
  readonly free?: () => void;
  readonly expiry: NodeJS.Timeout;
}

// What one fit leaves for the next fold, trial or edit, the least recently used first.
const shelf = new Map<string, Item>();

/** Hands over what is kept under a key, if anything. It is then off the shelf, so it is neither freed nor shared. */
export function take<Value>(key: string): Value | undefined {
  const item = shelf.get(key);
  shelf.delete(key);
  clearTimeout(item?.expiry);
  return item?.value as Value | undefined;
}

function discard(key: string): void {
  const free = shelf.get(key)?.free;
  take(key);
  free?.();
}

/** Keeps a value until room runs short, or until nobody has taken it for a while. */
export function keep(key: string, value: unknown, byteLength: number, free?: () => void): void {
  discard(key);
  shelf.set(key, { value, byteLength, free, expiry: setTimeout(discard, IDLE_MS, key).unref() });
  if (byteLength > MOST_BYTES) discard(key);
  const keptBytes = (): number => [...shelf.values()].reduce((sum, item) => sum + item.byteLength, 0);
  for (const oldest of shelf.keys()) if (keptBytes() > MOST_BYTES) discard(oldest);
}
