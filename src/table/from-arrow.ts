import * as duckdb from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import * as arrow from 'apache-arrow';
import { UserError } from '../errors/user-error.ts';
import { digest } from '../values/digest.ts';
import { sharedTypeOfArrow } from './arrow-types.ts';
import { copyToVector, valueOutput } from './kernel-call.ts';
import { CHUNK_ROWS, type MemoryTableWriter, memoryTable } from './memory-table.ts';
import type { Scan } from './relation.ts';

const { DataType } = arrow;
const MICROSECONDS_PER_UNIT = [1_000_000n, 1000n, 1n];

function duckdbType(type: arrow.DataType, name: string): duckdb.DuckDBType {
  const shared = sharedTypeOfArrow(type);
  if (shared) return shared.duckdb;
  if (DataType.isDictionary(type)) return duckdbType(type.dictionary, name);
  if (DataType.isUtf8(type) || DataType.isLargeUtf8(type) || DataType.isUtf8View(type)) return duckdb.VARCHAR;
  if (DataType.isBinary(type) || DataType.isLargeBinary(type) || DataType.isFixedSizeBinary(type)) return duckdb.BLOB;
  if (DataType.isBool(type)) return duckdb.BOOLEAN;
  if (DataType.isNull(type) || DataType.isFloat(type)) return duckdb.DOUBLE;
  if (DataType.isTimestamp(type)) return duckdb.TIMESTAMPTZ;
  if (DataType.isDate(type)) return duckdb.DATE;
  if (DataType.isList(type) || DataType.isLargeList(type) || DataType.isFixedSizeList(type)) {
    return duckdb.LIST(duckdbType(type.valueType, name));
  }
  if (DataType.isStruct(type)) {
    return duckdb.STRUCT(Object.fromEntries(type.children.map((child) => [child.name, duckdbType(child.type, name)])));
  }
  throw new UserError(`column ${JSON.stringify(name)} has the Arrow type ${type}, which a table cannot hold. Cast it.`);
}

function scalar(column: arrow.Vector, row: number, type: duckdb.DuckDBType): duckdb.DuckDBValue {
  const value = column.get(row);
  if (value === null) return null;
  if (type.typeId === duckdb.DuckDBTypeId.BLOB) return duckdb.blobValue(value);
  if (type.typeId === duckdb.DuckDBTypeId.DATE) return duckdb.dateValue(Math.floor(Number(value) / 86_400_000));
  if (type.typeId !== duckdb.DuckDBTypeId.TIMESTAMP_TZ) return value;
  // Arrow's own getter rounds to a double of milliseconds.
  const ticks: bigint = column.slice(row, row + 1).data[0]!.values[0];
  const factor = MICROSECONDS_PER_UNIT[(column.type as arrow.Timestamp).unit];
  return duckdb.timestampTZValue(factor ? ticks * factor : ticks / 1000n);
}

function writeNulls(column: arrow.Vector, target: bindings.Vector): void {
  if (column.nullCount === 0) return;
  const validity = new Uint8Array(Math.ceil(column.length / 64) * 8);
  for (let row = 0; row < column.length; row++) if (column.isValid(row)) validity[row >> 3]! |= 1 << (row & 7);
  bindings.vector_ensure_validity_writable(target);
  bindings.copy_data_to_vector_validity(target, 0, validity.buffer, 0, validity.byteLength);
}

function writeLists(column: arrow.Vector, target: bindings.Vector, itemType: duckdb.DuckDBType): void {
  const data = column.data[0]!;
  const offsetOf = (row: number): number => (data.valueOffsets ? Number(data.valueOffsets[row]) : row * data.stride);
  const entries = new Uint32Array(column.length * 4);
  for (let row = 0; row < column.length; row++) {
    entries[row * 4] = offsetOf(row) - offsetOf(0);
    entries[row * 4 + 2] = offsetOf(row + 1) - offsetOf(row);
  }
  const items = column.getChildAt(0)!.slice(offsetOf(0), offsetOf(column.length));
  bindings.list_vector_reserve(target, items.length);
  bindings.list_vector_set_size(target, items.length);
  copyToVector(target, entries);
  write(items, bindings.list_vector_get_child(target), itemType);
}

/** `column` is one contiguous piece of a record batch. */
function write(column: arrow.Vector, target: bindings.Vector, type: duckdb.DuckDBType): void {
  if (column.length === 0) return;
  const shared = sharedTypeOfArrow(column.type);
  if (shared) {
    const { buffer, byteOffset } = column.data[0]!.values as ArrayBufferView;
    copyToVector(target, new Uint8Array(buffer, byteOffset, column.length * shared.bytes));
  } else if (type.typeId === duckdb.DuckDBTypeId.LIST) {
    writeLists(column, target, type.valueType);
  } else if (type.typeId === duckdb.DuckDBTypeId.STRUCT) {
    for (const [index, entry] of type.entryTypes.entries()) {
      write(column.getChildAt(index)!, bindings.struct_vector_get_child(target, index), entry);
    }
  } else {
    const values = Array.from({ length: column.length }, (_, row) => scalar(column, row, type));
    valueOutput(type).write(values, target, column.length);
    return;
  }
  writeNulls(column, target);
}

/** Fills a table from record batches, which need not all be in memory. */
export async function writeBatches(
  writer: MemoryTableWriter,
  schema: arrow.Schema,
  batches: AsyncIterable<arrow.RecordBatch> | Iterable<arrow.RecordBatch>,
): Promise<void> {
  const columns = schema.fields.map(({ name, type }) => [name, duckdbType(type, name)] as const);
  if (new Map(columns).size < columns.length) throw new UserError('two Arrow columns have one name. Rename one.');
  await writer.setColumns(new Map(columns));
  for await (const batch of batches) {
    for (let start = 0; start < batch.numRows; start += CHUNK_ROWS) {
      const end = Math.min(start + CHUNK_ROWS, batch.numRows);
      writer.append(end - start, ({ chunk }) => {
        for (const [index, [, type]] of columns.entries()) {
          write(batch.getChildAt(index)!.slice(start, end), bindings.data_chunk_get_vector(chunk, index), type);
        }
      });
    }
  }
}

export function fromArrow(table: arrow.Table): Promise<Scan> {
  return memoryTable(async (writer) => {
    await writeBatches(writer, table.schema, table.batches);
    return digest(arrow.tableToIPC(table));
  });
}
