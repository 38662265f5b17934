import { type FileHandle, open } from 'node:fs/promises';
import crc from 'crc-32';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';

// What DuckDB does not tell of a Parquet file, or does not check. The fields' numbers are those of parquet.thrift.

type Struct = ReturnType<typeof deserializeTCompactProtocol>;

/** A field at any depth, as the file declares it. */
export interface DeclaredField {
  /** From its column down. */
  readonly path: readonly string[];
  /** The digits of a decimal. */
  readonly precision: number | undefined;
  /** A zoned time whose least or greatest value in some row group has nanoseconds. */
  readonly hasNanoseconds: boolean;
}

export interface Footer {
  readonly fields: readonly DeclaredField[];
  readonly metadata: ReadonlyMap<string, string>;
}

const TRAILER_BYTES = 8;
/** A page's checksum, if it has one, stands this near to the start of its header. */
const HEADER_START_BYTES = 32;

const textOf = (bytes: Uint8Array | undefined): string => Buffer.from(bytes ?? []).toString();

async function readBytes(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

function readerOf({ buffer, byteOffset, byteLength }: Uint8Array): { view: DataView; offset: number } {
  return { view: new DataView(buffer, byteOffset, byteLength), offset: 0 };
}

/** The metadata of each column's chunk, for each row group. */
function chunksOf(footer: Struct): Struct[][] {
  return footer.field_4.map((group: Struct) => group.field_1.map((chunk: Struct) => chunk.field_3));
}

function declaredFields(footer: Struct): DeclaredField[] {
  const [elements, groups]: [Struct[], Struct[][]] = [footer.field_2, chunksOf(footer)];
  const fields: DeclaredField[] = [];
  let leaf = 0;
  const visitChildren = (parent: Struct, above: readonly string[]): void => {
    for (let child = 0; child < (parent.field_5 ?? 0); child++) {
      const element = elements[fields.length + 1]!;
      const [path, timestamp] = [[...above, textOf(element.field_4)], element.field_10?.field_8];
      const bounds = (chunks: Struct[]): (Uint8Array | undefined)[] => [
        chunks[leaf]?.field_12?.field_5,
        chunks[leaf]?.field_12?.field_6,
      ];
      const isUneven = (bound?: Uint8Array): boolean =>
        bound?.length === 8 && Buffer.from(bound).readBigInt64LE() % 1000n !== 0n;
      const isZonedNanos = Boolean(timestamp?.field_1 && timestamp.field_2.field_3);
      fields.push({
        path,
        precision: element.field_8,
        hasNanoseconds: isZonedNanos && groups.flatMap(bounds).some(isUneven),
      });
      if (!element.field_5) leaf++;
      visitChildren(element, path);
    }
  };
  visitChildren(elements[0]!, []);
  return fields;
}

/** Where a chunk's first page is. Some writers give 0 for a page that is absent. */
function startOf(chunk: Struct): number {
  return Math.min(...[chunk.field_9, chunk.field_11].filter((offset) => offset > 0).map(Number));
}

/** The header starts with three integers, each a tag and a varint. The tag of a fourth follows if it is the checksum. */
async function hasChecksums(file: FileHandle, chunk: Struct): Promise<boolean> {
  const start = (await readBytes(file, startOf(chunk), HEADER_START_BYTES)).toString('hex');
  return /^(15([89a-f].)*[0-7].){4}/.test(start);
}

async function verifyPages(file: FileHandle, footer: Struct): Promise<void> {
  const chunks = chunksOf(footer)
    .flat()
    .filter((chunk) => chunk.field_5 > 0);
  // A writer gives checksums to all pages or to none, so most files cost one short read.
  if (!chunks[0] || !(await hasChecksums(file, chunks[0]))) return;
  for (const chunk of chunks) {
    const bytes = await readBytes(file, startOf(chunk), Number(chunk.field_7));
    for (const reader = readerOf(bytes); reader.offset < bytes.length; ) {
      const { field_3: size, field_4: checksum } = deserializeTCompactProtocol(reader);
      const page = bytes.subarray(reader.offset, reader.offset + size);
      if (!(size >= 0) || (checksum !== undefined && crc.buf(page) !== checksum)) {
        throw new Error(`a page of column ${JSON.stringify(textOf(chunk.field_3[0]))} fails its checksum`);
      }
      reader.offset += size;
    }
  }
}

/** Reads a file's footer, and verifies the checksums of its pages. */
export async function readVerifiedFooter(path: string): Promise<Footer> {
  const file = await open(path);
  try {
    const end = (await file.stat()).size - TRAILER_BYTES;
    const length = (await readBytes(file, end, TRAILER_BYTES)).readUInt32LE();
    const footer = deserializeTCompactProtocol(readerOf(await readBytes(file, end - length, length)));
    await verifyPages(file, footer);
    const pairs: Struct[] = footer.field_5 ?? [];
    const metadata = new Map(pairs.map((pair) => [textOf(pair.field_1), textOf(pair.field_2)]));
    return { fields: declaredFields(footer), metadata };
  } finally {
    await file.close();
  }
}
