import * as arrow from 'apache-arrow';
import { compressFrameSync } from 'lz4-napi';
import { expect, it } from 'vitest';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { textsOf } from '../../support/typed-values.ts';
import { read } from '../sandbox.ts';

const columnOf = (props) => arrow.makeVector(arrow.makeData(props));
const texts = async (v) => (await textsOf(Table.fromArrow(new arrow.Table({ v })))).map((row) => row.v);

/** With a checksum after each block, as Polars writes LZ4. */
function packedWithLz4(table) {
  const encode = (bytes) => compressFrameSync(Buffer.from(bytes), { blockChecksums: true, contentChecksum: true });
  arrow.compressionRegistry.set(arrow.CompressionType.LZ4_FRAME, { encode });
  return Buffer.from(arrow.tableToIPC(table, 'file', arrow.CompressionType.LZ4_FRAME));
}

const ids = Int32Array.from({ length: 3000 }, (_, row) => row % 100);

it('reads LZ4 frames that have checksums', async () => {
  const { rows } = await read(packedWithLz4(arrow.tableFromArrays({ id: ids })));
  expect(rows.map(({ id }) => id)).toEqual([...ids]);
});

it('refuses an LZ4 frame in which one value has changed', async () => {
  const bytes = packedWithLz4(arrow.tableFromArrays({ id: ids }));
  bytes[bytes.indexOf(77, bytes.indexOf('04224d18', 'hex') + 30)] = 78;
  await expect(read(bytes)).rejects.toThrow('f is an Arrow file that is cut short or damaged');
});

it('verifies the checksum of a zstd frame', async () => {
  const file = (frame) => {
    arrow.compressionRegistry.set(arrow.CompressionType.ZSTD, { encode: () => Buffer.from(frame, 'hex') });
    return arrow.tableToIPC(arrow.tableFromArrays({ v: new Uint8Array(400) }), 'file', arrow.CompressionType.ZSTD);
  };
  // What `zstd --check` makes of 400 bytes of 97.
  const frame = '28b52ffd6490004d000010616101008b2ac0027569ae8e';
  expect((await read(file(frame))).rows).toEqual(Array(400).fill({ v: 97 }));
  await expect(read(file(frame.replace('6161', '6162')))).rejects.toThrow('a zstd frame fails its checks');
});

it.each([
  [new arrow.DurationSecond(), [-5_400_000n], '-1500:00:00'],
  [new arrow.DurationNanosecond(), [1000n], '00:00:00.000001'],
  [new arrow.TimeNanosecond(), [3_600_000_000_001n], '01:00:00.000000001'],
  [new arrow.TimeSecond(), [3661], '01:01:01'],
  [new arrow.IntervalDayTime(), [2, -1500], '2 days -00:00:01.5'],
  [new arrow.Decimal(2, 9, 32), [-49], '-0.49'],
])('reads %s', async (type, data, text) => {
  expect(await texts(columnOf({ type, length: 1, data: type.ArrayType.from(data) }))).toEqual([text]);
});

it('reads a dictionary of zoned times, with nulls among its keys and its values', async () => {
  const times = new arrow.Timestamp(arrow.TimeUnit.SECOND, 'Asia/Tokyo');
  const dictionary = columnOf({
    type: times,
    length: 2,
    data: BigInt64Array.of(0n, 86_400n),
    nullBitmap: Uint8Array.of(0b10),
  });
  const type = new arrow.Dictionary(times, new arrow.Int8());
  const keys = columnOf({ type, dictionary, length: 3, data: Int8Array.of(1, 0, 1), nullBitmap: Uint8Array.of(0b011) });
  expect(await texts(keys)).toEqual(['1970-01-02 00:00:00+00', null, null]);
});

it('gives null for the fields of a null struct', async () => {
  const x = arrow.makeData({ type: new arrow.Int32(), data: Int32Array.of(1, 2) });
  const type = new arrow.Struct([new arrow.Field('x', x.type)]);
  const s = columnOf({ type, length: 2, children: [x], nullBitmap: Uint8Array.of(0b01) });
  expect(await Table.fromArrow(new arrow.Table({ s })).select({ x: sql`s.x` }).toRows()).toEqual([
    { x: 1 },
    { x: null },
  ]);
});

it('warns only of nanoseconds that it cuts', async () => {
  const file = (ticks) =>
    arrow.tableToIPC(
      new arrow.Table({ v: columnOf({ type: new arrow.DurationNanosecond(), data: BigInt64Array.of(ticks) }) }),
    );
  expect([(await read(file(1000n))).warnings, (await read(file(1001n))).warnings]).toEqual([[], ['lostNanoseconds']]);
});

it.each(['INTERVAL', 'VARCHAR, 1 AS other', 'no type('])(
  'ignores a note of the type %s on a column of numbers',
  async (note) => {
    const { schema, batches } = arrow.tableFromArrays({ v: Int32Array.of(7) });
    const noted = new arrow.Schema([schema.fields[0].clone({ metadata: new Map([['cairnml.type', note]]) })]);
    const table = new arrow.Table(noted, [new arrow.RecordBatch(noted, batches[0].data)]);
    expect(await Table.fromArrow(table).toRows()).toEqual([{ v: 7 }]);
  },
);
