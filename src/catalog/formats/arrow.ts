import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { CompressionType, compressionRegistry, RecordBatchFileWriter, RecordBatchReader } from 'apache-arrow';
import { decompress as unpackZstd } from 'fzstd';
import lz4 from 'lz4js';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { writeBatches } from '../../table/from-arrow.ts';
import { memoryTable } from '../../table/memory-table.ts';
import type { Scan } from '../../table/relation.ts';
import { Table } from '../../table/table.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Format } from './format.ts';

// pandas and R compress Feather files unless told not to.
compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (bytes) => lz4.decompress(bytes) });
compressionRegistry.set(CompressionType.ZSTD, { decode: (bytes) => unpackZstd(bytes).slice() });

async function load(file: SourceFile, withRows: boolean): Promise<Scan> {
  const handle = await open(file.path);
  try {
    const reader = await (await RecordBatchReader.from(handle)).open();
    return await memoryTable(async (writer) => {
      await writeBatches(writer, reader.schema, withRows ? reader : []);
      return file.path;
    });
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${file.origin} is an Arrow file that is cut short or damaged: ${messageOf(error)}`);
  } finally {
    await handle.close();
  }
}

/** Arrow IPC, as a file or a stream. Feather 2 is the same. */
export const arrow: Format = {
  async inspect(file) {
    const schema = await new Table(await load(file, false)).schema();
    return { format: 'arrow', columns: schema.map(({ name, sqlType }) => ({ name, sqlType })), detected: {} };
  },
  copy: (file) => load(file, true),
  async write(table, path) {
    await pipeline(RecordBatchFileWriter.writeAll(await table.toArrow()), createWriteStream(path));
  },
};
