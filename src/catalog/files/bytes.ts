import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { hasCode, UserError } from '../../errors/user-error.ts';
import { MEBIBYTE } from '../limits.ts';
import type { SourceFile } from './source-file.ts';

const CHUNK_BYTES = MEBIBYTE / 4;

export async function readBytes({ path }: SourceFile, position: number, length: number): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

export async function isGzip(file: SourceFile): Promise<boolean> {
  return (await readBytes(file, 0, 2)).toString('hex') === '1f8b';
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
