import { createHash, type Hash } from 'node:crypto';

/**
 * A SHA-256 of any data. Unlike a hash of JSON, it tells NaN from null and 1n from 1, and it ignores the order of an
 * object's keys.
 */
export function digest(value: unknown): string {
  const hash = createHash('sha256');
  feed(hash, value);
  return hash.digest('hex');
}

function feed(hash: Hash, value: unknown): void {
  const text = (kind: string, content: string): unknown => hash.update(`${kind}${content.length}:${content}`);
  if (typeof value !== 'object' || value === null) {
    text(typeof value, Object.is(value, -0) ? '-0' : String(value));
  } else if (value instanceof Date) {
    text('date', String(value.getTime()));
  } else if (value instanceof RegExp) {
    text('regexp', String(value));
  } else if (ArrayBuffer.isView(value)) {
    text(value.constructor.name, String(value.byteLength));
    hash.update(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  } else if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    const items = [...value];
    text(value.constructor.name, String(items.length));
    for (const item of items) feed(hash, item);
  } else {
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    text('object', String(entries.length));
    for (const [key, item] of entries.sort(([a], [b]) => (a < b ? -1 : 1))) {
      text('key', key);
      feed(hash, item);
    }
  }
}
