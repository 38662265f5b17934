import type { Warning } from '../../errors/warnings.ts';
import type { Schema } from '../../table/schema.ts';
import type { Json } from '../../values/json.ts';
import type { FileEntry } from '../entry/entry.ts';
import type { Layout, StoredColumn } from '../formats/format.ts';
import type { ValueFormat } from './values/value-format.ts';

/**
 * Raise it whenever the same file may be read differently, since it is part of an inferred schema's cache key. A stored
 * run keeps its inferred schema, so those of earlier versions must still open.
 */
export const INFERENCE_VERSION = 2;

/** How a data set's files become one table of the columns that they store. */
export interface Sources {
  /** Each distinct layout once. */
  readonly layouts: readonly Layout[];
  /** For each file, the index of its layout. */
  readonly layoutOf: readonly number[];
  /** The keys of Hive folders. */
  readonly partitions: readonly string[];
  readonly stored: readonly StoredColumn[];
}

/** Where a column of the result comes from. */
export interface Field {
  /** A stored column's name, then the fields of structs within it. */
  readonly path: readonly string[];
  /** The values' format, where the column is parsed from text. Stored runs fix this field's name. */
  readonly spelling?: ValueFormat;
}

/** All that was found out about a data set's files, as plain JSON. */
export interface InferredSchema extends Sources {
  readonly version: number;
  readonly schema: Schema;
  /** One for each column of the schema. */
  readonly fields: readonly Field[];
  readonly warnings: readonly Warning[];
}

/** What decides an inferred schema, apart from the files' bytes and origins and the schema seen in training. */
export function inferenceOptions({ type, options, contract }: FileEntry): Json {
  return JSON.parse(JSON.stringify({ version: INFERENCE_VERSION, type, options, schema: contract.schema }));
}
