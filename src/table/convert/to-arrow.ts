import { BLOB, type DuckDBBlobValue, type DuckDBType, DuckDBTypeId, DuckDBVector, STRUCT } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import * as arrow from 'apache-arrow';
import { validityOf } from '../duckdb/chunk.ts';
import { columnTypes, streamChunks } from '../duckdb/execute.ts';
import { bind } from '../query/bind.ts';
import type { Relation } from '../query/relation.ts';
import { TYPE_NOTE, writeEncoded } from '../types/stored-type.ts';
import { bitmapOf, isValidIn, pickValues, sharedTypeOfDuckDB, to128Bits } from './arrow-types.ts';
import { portableRelation, selectFrom } from './rows.ts';

function arrowType(type: DuckDBType): arrow.DataType {
  switch (type.typeId) {
    case DuckDBTypeId.BOOLEAN:
      return new arrow.Bool();
    case DuckDBTypeId.BLOB:
      return new arrow.Binary();
    case DuckDBTypeId.VARCHAR:
      return new arrow.Utf8();
    case DuckDBTypeId.DECIMAL:
      return new arrow.Decimal(type.scale, type.width, 128);
    case DuckDBTypeId.LIST:
      return new arrow.List(field('item', type.valueType));
    case DuckDBTypeId.ARRAY:
      return new arrow.FixedSizeList(type.length, field('item', type.valueType));
    case DuckDBTypeId.MAP: {
      const entry = new arrow.Struct([new arrow.Field('key', arrowType(type.keyType)), field('value', type.valueType)]);
      return new arrow.Map_(new arrow.Field('entries', entry));
    }
    case DuckDBTypeId.STRUCT:
      return new arrow.Struct(type.entryNames.map((name, index) => field(name, type.entryTypes[index]!)));
    default:
      return sharedTypeOfDuckDB(type)!.arrow;
  }
}

function field(name: string, type: DuckDBType, metadata?: Map<string, string>): arrow.Field {
  return new arrow.Field(name, arrowType(type), true, metadata);
}

/** A vector of `size` values, and those to take from it. DuckDB may keep the items of lists in any order. */
interface Source {
  readonly vector: duckdb.Vector;
  readonly type: DuckDBType;
  readonly size: number;
  /** The positions to take. All values are taken if it is absent. */
  readonly picks?: readonly number[];
}

function bytesOf({ vector, size, picks }: Source, width: number): Uint8Array {
  const bytes = duckdb.vector_get_data(vector, size * width);
  return picks ? pickValues(bytes, width, picks) : new Uint8Array(bytes);
}

function listBuffers(source: Source, item: DuckDBType, target: arrow.DataType, mask?: Uint8Array): object {
  const entries = new Uint32Array(bytesOf(source, 16).buffer);
  const valueOffsets = new Int32Array(entries.length / 4 + 1);
  const picks: number[] = [];
  for (let row = 0; row * 4 < entries.length; row++) {
    for (let at = 0; isValidIn(mask, row) && at < entries[row * 4 + 2]!; at++) picks.push(entries[row * 4]! + at);
    valueOffsets[row + 1] = picks.length;
  }
  const [vector, size] = [duckdb.list_vector_get_child(source.vector), duckdb.list_vector_get_size(source.vector)];
  const isWhole = picks.length === size && picks.every((pick, index) => pick === index);
  const child = toData({ vector, type: item, size, picks: isWhole ? undefined : picks }, target.children[0]!.type);
  return { valueOffsets, child };
}

/** As bytes, because decoding a text would drop a byte-order mark at its start. */
function textBuffers({ vector, size, picks }: Source): object {
  const blobs = DuckDBVector.create(vector, size, BLOB);
  const valueOffsets = new Int32Array((picks?.length ?? size) + 1);
  const values = Array.from({ length: valueOffsets.length - 1 }, (_, row) => {
    const bytes = (blobs.getItem(picks?.[row] ?? row) as DuckDBBlobValue | null)?.bytes ?? new Uint8Array();
    valueOffsets[row + 1] = valueOffsets[row]! + bytes.length;
    return bytes;
  });
  return { valueOffsets, data: new Uint8Array(Buffer.concat(values)) };
}

function buffersOf(source: Source, target: arrow.DataType, mask?: Uint8Array): object {
  const { vector, type, size, picks } = source;
  switch (type.typeId) {
    case DuckDBTypeId.BOOLEAN: {
      const values = bytesOf(source, 1);
      return { data: bitmapOf(values.length, (row) => values[row] !== 0) };
    }
    case DuckDBTypeId.BLOB:
    case DuckDBTypeId.VARCHAR:
      return textBuffers(source);
    case DuckDBTypeId.DECIMAL: {
      const width = 2 << [4, 9, 18, 38].findIndex((digits) => type.width <= digits);
      return { data: to128Bits(bytesOf(source, width), width).buffer };
    }
    case DuckDBTypeId.LIST:
      return listBuffers(source, type.valueType, target, mask);
    case DuckDBTypeId.MAP:
      return listBuffers(source, STRUCT({ key: type.keyType, value: type.valueType }), target, mask);
    case DuckDBTypeId.ARRAY: {
      const { length, valueType } = type;
      const items = picks?.flatMap((pick) => Array.from({ length }, (_, at) => pick * length + at));
      const child = { vector: duckdb.array_vector_get_child(vector), type: valueType, size: size * length };
      return { child: toData({ ...child, picks: items }, target.children[0]!.type) };
    }
    case DuckDBTypeId.STRUCT: {
      const children = type.entryTypes.map((entry, at) =>
        toData(
          { ...source, vector: duckdb.struct_vector_get_child(vector, at), type: entry },
          target.children[at]!.type,
        ),
      );
      return { children };
    }
    default:
      return { data: bytesOf(source, sharedTypeOfDuckDB(type)!.bytes).buffer };
  }
}

function toData(source: Source, target: arrow.DataType): arrow.Data {
  const { vector, size, picks } = source;
  const length = picks?.length ?? size;
  if (length === 0) return emptyData(target);
  const validity = validityOf(vector, size);
  const nullBitmap = validity ? bitmapOf(length, (row) => isValidIn(validity, picks?.[row] ?? row)) : undefined;
  const buffers = buffersOf(source, target, nullBitmap);
  return arrow.makeData({ type: target as arrow.Int, length, nullBitmap, nullCount: validity ? -1 : 0, ...buffers });
}

function emptyData(type: arrow.DataType): arrow.Data {
  const children = type.children?.map((child) => emptyData(child.type));
  const buffers = { valueOffsets: new Int32Array(1), children, child: children?.[0] };
  return arrow.makeData({ type: type as arrow.Int, length: 0, ...buffers });
}

/** A type that Arrow lacks, such as an interval, arrives as text, and its field's metadata notes what it was. */
export async function toArrow(source: Relation): Promise<arrow.Table> {
  const portable = await portableRelation(source);
  return writeEncoded(await bind(portable), 'arrow', async (columns) => {
    const relation = selectFrom(portable, columns);
    const types = await columnTypes(relation);
    const fields = columns.map(({ name, sqlType, isChanged }, index) => {
      const isNoted = isChanged || /DECIMAL|\[\d/.test(sqlType);
      return field(name, types[index]!, new Map(isNoted ? [[TYPE_NOTE, sqlType]] : []));
    });
    const [schema, struct] = [new arrow.Schema(fields), new arrow.Struct(fields)];
    const batches: arrow.RecordBatch[] = [];
    for await (const chunk of streamChunks(relation)) {
      const size = chunk.rowCount;
      const children = types.map((type, at) => toData({ vector: chunk.vector(at), type, size }, fields[at]!.type));
      batches.push(new arrow.RecordBatch(schema, arrow.makeData({ type: struct, length: size, children })));
    }
    return new arrow.Table(schema, batches);
  });
}
