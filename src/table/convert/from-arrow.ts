import { isUtf8 } from 'node:buffer';
import * as duckdb from '@duckdb/node-api';
import bindings from '@duckdb/node-bindings';
import * as arrow from 'apache-arrow';
import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { digest } from '../../values/digest.ts';
import { copyToVector } from '../duckdb/kernel-call.ts';
import { CHUNK_ROWS, memoryTable } from '../duckdb/memory-table.ts';
import { quoteName } from '../literal.ts';
import type { Scan } from '../query/relation.ts';
import { refuseTwins } from '../schema.ts';
import { decodeValue, lostNanoseconds, notedType, TYPE_NOTE } from '../types/stored-type.ts';
import { type FixedWidth, fixedWidthOf } from './arrow-scalars.ts';
import { bitmapOf, isValidIn, pickValues } from './arrow-types.ts';

const { DataType } = arrow;

/** Copies the columns of one Arrow type. */
interface Copier {
  readonly type: duckdb.DuckDBType;
  /** `mask` has the rows that are not null. */
  copy(data: arrow.Data, target: bindings.Vector, mask: Uint8Array | undefined): void;
}

/** Where a row of a dictionary's column has its value, or -1 for a null. */
function positionsOf(data: arrow.Data, mask: Uint8Array | undefined): number[] {
  return Array.from({ length: data.length }, (_, row) => (isValidIn(mask, row) ? Number(data.values[row]) : -1));
}

function write(copier: Copier, data: arrow.Data, target: bindings.Vector, parent?: Uint8Array): void {
  if (data.length === 0) return;
  const { dictionary } = data;
  const hasValue = (row: number): boolean =>
    !DataType.isNull(data.type) &&
    data.getValid(row) &&
    (!dictionary?.nullCount || dictionary.isValid(Number(data.values[row])));
  // Arrow lets the fields of a null struct hold values, which DuckDB would give out.
  const hasNulls = parent || DataType.isNull(data.type) || data.nullCount > 0 || dictionary?.nullCount;
  const mask = hasNulls ? bitmapOf(data.length, (row) => isValidIn(parent, row) && hasValue(row)) : undefined;
  copier.copy(data, target, mask);
  if (!mask) return;
  bindings.vector_ensure_validity_writable(target);
  bindings.copy_data_to_vector_validity(target, 0, mask.buffer as ArrayBuffer, 0, mask.byteLength);
}

/** Converts a dictionary once, however many chunks use it. */
function perDictionary<T>(convert: (pieces: readonly arrow.Data[]) => T): (data: arrow.Data) => T {
  const converted = new WeakMap<arrow.Vector, T>();
  return ({ dictionary }) => {
    if (!converted.has(dictionary!)) converted.set(dictionary!, convert(dictionary!.data));
    return converted.get(dictionary!)!;
  };
}

function fixedCopier({ type, width, convert }: FixedWidth): Copier {
  const entriesOf = perDictionary((pieces) => Buffer.concat(pieces.map(convert)));
  return {
    type,
    copy: (data, target, mask) =>
      copyToVector(
        target,
        data.dictionary ? pickValues(entriesOf(data), width, positionsOf(data, mask)) : convert(data),
      ),
  };
}

/** As bytes, because decoding a text would drop a byte-order mark at its start. */
function bytesCopier(type: duckdb.DuckDBType, binary: arrow.DataType, name: string): Copier {
  const valuesOf = (data: arrow.Data): (Uint8Array | null)[] => {
    const vector = new arrow.Vector([data.clone(binary)]);
    return Array.from({ length: data.length }, (_, row) => {
      const bytes = vector.get(row);
      if (!bytes || type === duckdb.BLOB || isUtf8(bytes)) return bytes;
      throw new UserError(`column ${JSON.stringify(name)} holds text that is not UTF-8. Save it as binary.`);
    });
  };
  const entriesOf = perDictionary((pieces) => pieces.flatMap(valuesOf));
  return {
    type,
    copy(data, target, mask) {
      const values = data.dictionary ? positionsOf(data, mask).map((at) => entriesOf(data)[at]) : valuesOf(data);
      for (const [row, bytes] of values.entries())
        if (bytes) bindings.vector_assign_string_element_len(target, row, bytes);
    },
  };
}

function listCopier(type: duckdb.DuckDBType, item: Copier): Copier {
  return {
    type,
    copy(data, target) {
      const offsetOf = (row: number): number =>
        data.valueOffsets ? Number(data.valueOffsets[row]) : row * data.stride;
      const entries = new Uint32Array(data.length * 4);
      for (let row = 0; row < data.length; row++) {
        entries[row * 4] = offsetOf(row) - offsetOf(0);
        entries[row * 4 + 2] = offsetOf(row + 1) - offsetOf(row);
      }
      const count = offsetOf(data.length) - offsetOf(0);
      bindings.list_vector_reserve(target, count);
      bindings.list_vector_set_size(target, count);
      copyToVector(target, entries);
      write(item, data.children[0]!.slice(offsetOf(0), count), bindings.list_vector_get_child(target));
    },
  };
}

/** A field of a dictionary of structs, such as pandas' `cut` gives, is a dictionary with the same keys. */
function fieldOf(data: arrow.Data, index: number): arrow.Data {
  const dictionary = data.dictionary?.getChildAt(index);
  if (!dictionary) return data.children[index]!;
  const type = new arrow.Dictionary(dictionary.type, (data.type as arrow.Dictionary).indices);
  return arrow.makeData({ type, dictionary, length: data.length, data: data.values });
}

function structCopier(names: readonly string[], fields: readonly Copier[], name: string): Copier {
  refuseTwins(names, `fields of column ${JSON.stringify(name)}`);
  return {
    type: new duckdb.DuckDBStructType(
      names,
      fields.map(({ type }) => type),
    ),
    copy(data, target, mask) {
      for (const [index, field] of fields.entries()) {
        write(field, fieldOf(data, index), bindings.struct_vector_get_child(target, index), mask);
      }
    },
  };
}

function copierOf(given: arrow.DataType, name: string, onCut: () => void, inDictionary = false): Copier {
  const type: arrow.DataType = DataType.isDictionary(given) ? given.dictionary : given;
  const hasKeys = inDictionary || type !== given;
  const fixed = fixedWidthOf(type, name, onCut);
  if (fixed) return fixedCopier(fixed);
  if (DataType.isUtf8(type)) return bytesCopier(duckdb.VARCHAR, new arrow.Binary(), name);
  if (DataType.isLargeUtf8(type)) return bytesCopier(duckdb.VARCHAR, new arrow.LargeBinary(), name);
  if (DataType.isUtf8View(type)) return bytesCopier(duckdb.VARCHAR, new arrow.BinaryView(), name);
  const binaries = [DataType.isBinary, DataType.isLargeBinary, DataType.isBinaryView, DataType.isFixedSizeBinary];
  if (binaries.some((is) => is(type))) return bytesCopier(duckdb.BLOB, type, name);
  const children = (): Copier[] => type.children.map((child) => copierOf(child.type, name, onCut, hasKeys));
  if (!hasKeys && (DataType.isList(type) || DataType.isLargeList(type) || DataType.isFixedSizeList(type))) {
    const item = children()[0]!;
    return listCopier(duckdb.LIST(item.type), item);
  }
  if (!hasKeys && DataType.isMap(type)) {
    const entry = children()[0]!;
    const [key, value] = (entry.type as duckdb.DuckDBStructType).entryTypes;
    return listCopier(duckdb.MAP(key!, value!), entry);
  }
  if (DataType.isStruct(type) && type.children.length > 0) {
    return structCopier(
      type.children.map((child) => child.name),
      children(),
      name,
    );
  }
  throw new UserError(
    `column ${JSON.stringify(name)} has the Arrow type ${given}, which a table cannot hold. Cast it.`,
  );
}

/** A table of record batches, which need not all be in memory. `onCut` is told each column that loses nanoseconds. */
export async function scanBatches(
  { fields }: arrow.Schema,
  batches: AsyncIterable<arrow.RecordBatch> | Iterable<arrow.RecordBatch>,
  identity: string,
  onCut?: (name: string) => void,
): Promise<Scan> {
  refuseTwins(
    fields.map(({ name }) => name),
    'columns',
  );
  const cut = new Set<string>();
  const copiers = fields.map(({ name, type }) => copierOf(type, name, () => cut.add(name)));
  const stored = await memoryTable(async (writer) => {
    await writer.setColumns(new Map(fields.map(({ name }, index) => [name, copiers[index]!.type])));
    for await (const batch of batches) {
      for (let start = 0; start < batch.numRows; start += CHUNK_ROWS) {
        const count = Math.min(CHUNK_ROWS, batch.numRows - start);
        writer.append(count, ({ chunk }) => {
          for (const [index, copier] of copiers.entries()) {
            write(
              copier,
              batch.data.children[index]!.slice(start, count),
              bindings.data_chunk_get_vector(chunk, index),
            );
          }
        });
      }
    }
    return identity;
  });
  for (const name of cut) onCut?.(name);
  const columns = fields.map(({ name, metadata }, index) => {
    const noted = notedType(metadata.get(TYPE_NOTE), String(copiers[index]!.type), 'arrow');
    return noted ? `${decodeValue(quoteName(name), noted)} AS ${quoteName(name)}` : quoteName(name);
  });
  return { ...stored, query: `FROM (SELECT ${columns.join(', ')} ${stored.query})`, holds: stored };
}

export function fromArrow(table: arrow.Table): Promise<Scan> {
  const onCut = (name: string): void => warn('lostNanoseconds', lostNanoseconds(name), name);
  return scanBatches(table.schema, table.batches, digest(arrow.tableToIPC(table)), onCut);
}
