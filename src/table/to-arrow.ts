import { type DuckDBDecimalValue, type DuckDBType, DuckDBTypeId, DuckDBVector } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import * as arrow from 'apache-arrow';
import { sharedTypeOfDuckDB } from './arrow-types.ts';
import { bind } from './bind.ts';
import { validityOf } from './chunk.ts';
import { columnTypes, streamChunks } from './execute.ts';
import type { Relation } from './relation.ts';
import { portableRelation } from './rows.ts';

function arrowType(type: DuckDBType): arrow.DataType {
  switch (type.typeId) {
    case DuckDBTypeId.BOOLEAN:
      return new arrow.Bool();
    case DuckDBTypeId.BLOB:
      return new arrow.Binary();
    case DuckDBTypeId.DECIMAL:
      return new arrow.Decimal(type.scale, type.width, 128);
    case DuckDBTypeId.LIST:
      return new arrow.List(field('item', type.valueType));
    case DuckDBTypeId.ARRAY:
      return new arrow.FixedSizeList(type.length, field('item', type.valueType));
    case DuckDBTypeId.STRUCT:
      return new arrow.Struct(type.entryNames.map((name) => field(name, type.typeForEntry(name))));
    default:
      return sharedTypeOfDuckDB(type)?.arrow ?? new arrow.Utf8();
  }
}

function field(name: string, type: DuckDBType): arrow.Field {
  return new arrow.Field(name, arrowType(type), true);
}

/** DuckDB may store lists in any order, so their items are picked out one list after another. */
function listData(vector: duckdb.Vector, type: DuckDBType, length: number, nulls: Nulls): arrow.Data {
  const pool = arrow.makeVector(
    toData(duckdb.list_vector_get_child(vector), type, duckdb.list_vector_get_size(vector)),
  );
  const entries = new Uint32Array(duckdb.vector_get_data(vector, length * 16).slice().buffer);
  const valueOffsets = new Int32Array(length + 1);
  const picks: number[] = [];
  for (let row = 0; row < length; row++) {
    const isValid = !nulls.nullBitmap || nulls.nullBitmap[row >> 3]! & (1 << (row & 7));
    for (let item = 0; isValid && item < entries[row * 4 + 2]!; item++) picks.push(entries[row * 4]! + item);
    valueOffsets[row + 1] = picks.length;
  }
  const inOrder = picks.every((pick, index) => pick === index);
  const items = inOrder
    ? pool
    : arrow.vectorFromArray(
        picks.map((pick) => pool.get(pick)),
        pool.type,
      );
  const list = new arrow.List(field('item', type));
  return arrow.makeData({ type: list, length, ...nulls, valueOffsets, child: items.data[0]! });
}

interface Nulls {
  readonly nullBitmap?: Uint8Array;
  readonly nullCount?: number;
}

function toData(vector: duckdb.Vector, type: DuckDBType, length: number): arrow.Data {
  const target = arrowType(type);
  if (length === 0) return arrow.makeBuilder({ type: target }).finish().flush();
  const validity = validityOf(vector, length);
  const nulls: Nulls = validity ? { nullBitmap: validity.slice(), nullCount: -1 } : {};
  const shared = sharedTypeOfDuckDB(type);
  if (shared) {
    const data = new shared.Array(duckdb.vector_get_data(vector, length * shared.bytes).slice().buffer);
    return arrow.makeData({ type: target as arrow.Int, length, ...nulls, data: data as Int32Array });
  }
  switch (type.typeId) {
    case DuckDBTypeId.LIST:
      return listData(vector, type.valueType, length, nulls);
    case DuckDBTypeId.ARRAY: {
      const child = toData(duckdb.array_vector_get_child(vector), type.valueType, length * type.length);
      return arrow.makeData({ type: target as arrow.FixedSizeList, length, ...nulls, child });
    }
    case DuckDBTypeId.STRUCT: {
      const children = type.entryTypes.map((entry, index) =>
        toData(duckdb.struct_vector_get_child(vector, index), entry, length),
      );
      return arrow.makeData({ type: target as arrow.Struct, length, ...nulls, children });
    }
    default: {
      const values = DuckDBVector.create(vector, length, type).toArray();
      const converted = values.map((value) => {
        if (value === null || typeof value === 'boolean') return value;
        if (type.typeId === DuckDBTypeId.BLOB) return (value as { bytes: Uint8Array }).bytes;
        if (type.typeId !== DuckDBTypeId.DECIMAL) return String(value);
        const unscaled = (value as DuckDBDecimalValue).value;
        return new Uint32Array(new BigInt64Array([unscaled, unscaled >> 64n]).buffer);
      });
      return arrow.vectorFromArray(converted, target).data[0]!;
    }
  }
}

/** A type that Arrow lacks, such as an interval, arrives as text. */
export async function toArrow(source: Relation): Promise<arrow.Table> {
  const relation = await portableRelation(source);
  const types = await columnTypes(relation);
  const schema = new arrow.Schema((await bind(relation)).map(({ name }, index) => field(name, types[index]!)));
  const struct = new arrow.Struct(schema.fields);
  const batches: arrow.RecordBatch[] = [];
  for await (const chunk of streamChunks(relation)) {
    const children = types.map((type, index) => toData(chunk.vector(index), type, chunk.rowCount));
    batches.push(new arrow.RecordBatch(schema, arrow.makeData({ type: struct, length: chunk.rowCount, children })));
  }
  return new arrow.Table(schema, batches);
}
