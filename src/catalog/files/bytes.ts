import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { hasCode, UserError } from '../../errors/user-error.ts';
import { MEBIBYTE } from '../limits.ts';
import type { SourceFile } from './source-file.ts';

const CHUNK_BYTES = MEBIBYTE / 16;

export async function isGzip({ path }: SourceFile): Promise<boolean> {
  return (await buffer(createReadStream(path, { end: 1 }))).toString('hex') === '1f8b';
}

/** A file's bytes, unpacked if it is gzip. */
export async function* streamBytes(file: SourceFile): AsyncGenerator<Buffer> {
  const gzip = await isGzip(file);
  const stored = createReadStream(file.path, { highWaterMark: CHUNK_BYTES });
  try {
    // A failure of either stream reaches the loop that reads the last one.
    yield* gzip ? pipeline(stored, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : stored;
  } catch (error) {
    if (!hasCode(error, 'Z_BUF_ERROR', 'Z_DATA_ERROR')) throw error;
    throw new UserError(`${file.origin} is a gzip file that is cut short or damaged. Copy it again.`);
  }
}

/** The first bytes of what {@link streamBytes} gives. */
export async function readHead(file: SourceFile): Promise<Buffer> {
  for await (const chunk of streamBytes(file)) return chunk;
  return Buffer.alloc(0);
}

/** Its last bytes. This also proves that a gzip file is whole, which DuckDB does not check. */
export async function readTail(file: SourceFile): Promise<Buffer> {
  if (!(await isGzip(file))) {
    const { size } = await stat(file.path);
    return buffer(createReadStream(file.path, { start: Math.max(0, size - CHUNK_BYTES) }));
  }
  let lastTwo: Buffer[] = [];
  for await (const chunk of streamBytes(file)) lastTwo = [...lastTwo.slice(-1), chunk];
  return Buffer.concat(lastTwo);
}
