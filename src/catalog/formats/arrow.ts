import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import {
  CompressionType,
  compressionRegistry,
  DataType,
  IntervalUnit,
  RecordBatchFileWriter,
  RecordBatchReader,
  TimeUnit,
} from 'apache-arrow';
import { decompressFrameSync } from 'lz4-napi';
import { ZSTDDecoder } from 'zstddec';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { scanBatches } from '../../table/convert/from-arrow.ts';
import type { Scan } from '../../table/query/relation.ts';
import { Table } from '../../table/table.ts';
import { lostNanoseconds } from '../../table/types/stored-type.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Format } from './format.ts';

/** The bits of a zstd frame's fifth byte that say that it states its unpacked length. */
const STATES_LENGTH = 0b1110_0000;

const zstd = new ZSTDDecoder();

function unpackZstd(frame: Uint8Array): Uint8Array {
  // Polars leaves the length out of the frame. Arrow has it in the 8 bytes before, but its reader does not pass it on.
  const length = Number(new DataView(frame.buffer, frame.byteOffset - 8).getBigInt64(0, true));
  const unpacked = zstd.decode(frame, frame[4]! & STATES_LENGTH ? undefined : length);
  // The decoder answers a fault with no bytes.
  if (unpacked.length === 0 && length > 0) throw new Error('a zstd frame fails its checks');
  return unpacked;
}

/** pandas and R compress Feather files unless told not to. Both decoders verify the checksums that a frame has. */
async function registerCodecs(): Promise<void> {
  await zstd.init();
  compressionRegistry.set(CompressionType.ZSTD, { decode: unpackZstd });
  compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (frame) => decompressFrameSync(Buffer.from(frame)) });
}

function mayLoseNanoseconds(type: DataType): boolean {
  if (DataType.isDictionary(type)) return mayLoseNanoseconds(type.dictionary);
  if (DataType.isInterval(type)) return type.unit === IntervalUnit.MONTH_DAY_NANO;
  if (DataType.isDuration(type) || (DataType.isTimestamp(type) && type.timezone))
    return type.unit === TimeUnit.NANOSECOND;
  return type.children?.some((child) => mayLoseNanoseconds(child.type)) ?? false;
}

/** With `onCut`, this is an inspection, which reads rows only where they may call for a warning. */
async function load(file: SourceFile, onCut?: (name: string) => void): Promise<Scan> {
  await registerCodecs();
  const handle = await open(file.path);
  try {
    const reader = await (await RecordBatchReader.from(handle)).open();
    const withRows = !onCut || reader.schema.fields.some(({ type }) => mayLoseNanoseconds(type));
    return await scanBatches(reader.schema, withRows ? reader : [], file.path, onCut);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const unknown = /^Unrecognized type: "(\w+)"/.exec(messageOf(error))?.[1];
    if (unknown)
      throw new UserError(
        `${file.origin} has a column of an Arrow type that a table cannot hold, such as a list view or run-end encoding. Cast it.`,
      );
    throw new UserError(`${file.origin} is an Arrow file that is cut short or damaged: ${messageOf(error)}`);
  } finally {
    await handle.close();
  }
}

/** Arrow IPC, as a file or a stream. Feather 2 is the same. */
export const arrow: Format = {
  async inspect(file, { warn }) {
    const schema = await new Table(await load(file, (name) => warn('lostNanoseconds', lostNanoseconds(name)))).schema();
    return { format: 'arrow', columns: schema.map(({ name, sqlType }) => ({ name, sqlType })), detected: {} };
  },
  copy: (file) => load(file),
  async write(table, path) {
    await pipeline(RecordBatchFileWriter.writeAll(await table.toArrow()), createWriteStream(path));
  },
};
