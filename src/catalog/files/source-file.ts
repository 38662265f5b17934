import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { hasCode, messageOf, UserError } from '../../errors/user-error.ts';
import { exactPath } from '../../table/duckdb/parquet.ts';
import { MEBIBYTE } from '../limits.ts';
import { Zip } from './zip.ts';

export interface SourceFile {
  /** Where the bytes are. */
  readonly path: string;
  /** The user's own path, for Hive partitions and messages. */
  readonly origin: string;
}

/** SQL for exactly these files, whatever characters their paths hold. */
export function pathList(paths: readonly string[]): string {
  return `[${paths.map(exactPath).join(', ')}]`;
}

const CHUNK_BYTES = MEBIBYTE / 16;

/** How a file is compressed. A zip of several files, such as a workbook, does not count. */
export async function packingOf({ path }: SourceFile): Promise<'gzip' | 'zip' | undefined> {
  const magic = (await buffer(createReadStream(path, { end: 3 }))).toString('hex');
  if (magic !== '504b0304') return magic.startsWith('1f8b') ? 'gzip' : undefined;
  // The reader of workbooks reports a damaged zip.
  const zip = await Zip.open(path).catch(() => undefined);
  zip?.close();
  return zip?.parts.length === 1 ? 'zip' : undefined;
}

async function* unzip({ path, origin }: SourceFile): AsyncGenerator<Buffer> {
  const zip = await Zip.open(path);
  try {
    yield* zip.unpack(zip.parts[0]!);
  } catch (error) {
    throw new UserError(`${origin} cannot be unpacked: ${messageOf(error)}. Copy it again, or unpack it yourself.`);
  } finally {
    zip.close();
  }
}

/** A file's bytes, unpacked. */
export async function* streamBytes(file: SourceFile): AsyncGenerator<Buffer> {
  const packing = await packingOf(file);
  if (packing === 'zip') return yield* unzip(file);
  const stored = createReadStream(file.path, { highWaterMark: CHUNK_BYTES });
  try {
    // A failure of either stream reaches the loop that reads the last one.
    yield* packing ? pipeline(stored, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : stored;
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

/** At least a file's last `length` bytes, as UTF-8. This also proves that a gzip file is whole, which DuckDB does not check. */
export async function readTail(file: SourceFile, length: number): Promise<{ text: string; isWhole: boolean }> {
  const wanted = Math.max(length, CHUNK_BYTES);
  if (!(await packingOf(file))) {
    const { size } = await stat(file.path);
    const start = Math.max(0, size - wanted);
    return { text: String(await buffer(createReadStream(file.path, { start }))), isWhole: start === 0 };
  }
  const last: Buffer[] = [];
  for await (const chunk of streamBytes(file)) if (last.push(chunk) > Math.ceil(wanted / CHUNK_BYTES) + 1) last.shift();
  return { text: String(Buffer.concat(last)), isWhole: last.length < 2 };
}
