import type { Scan } from '../../table/query/relation.ts';
import type { Table } from '../../table/table.ts';
import type { FileOptions } from '../entry/options.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { FileFormat } from './formats.ts';

export interface StoredColumn {
  readonly name: string;
  readonly sqlType: string;
  /** What this column's texts may be parsed as: anything in a CSV, but only dates in JSON, which has real numbers. */
  readonly infer?: 'anything' | 'dates';
  /** The column holds only nulls, so its type says nothing. */
  readonly empty?: boolean;
  /** The file holds the column as another type, and notes this one. */
  readonly isEncoded?: boolean;
  /** What the column's integers count, where they stand for durations. */
  readonly durationUnit?: string;
}

/** What was found out about one file. It is plain JSON, and all that a later scan needs. */
export interface Layout {
  readonly format: FileFormat;
  readonly columns: readonly StoredColumn[];
  /** For people: the encoding, the delimiter and so on. */
  readonly detected: Readonly<Record<string, string | number | boolean>>;
  /** In a format that stores numbers as such: the columns that have none. */
  readonly savedAsText?: readonly string[];
  /** The layout rests on the file's start alone. Reading with `verify` fails where the rest differs. */
  readonly assumed?: boolean;
}

/** A file is not as its start suggests. A `thorough` inspection copes with that, or says where the file is broken. */
export class FalseAssumption extends Error {}

export interface Inspection {
  readonly options: FileOptions;
  /** Read the whole file rather than assume. */
  readonly thorough: boolean;
  /** The data set has several files, whose columns must agree. */
  readonly hasParts: boolean;
  /** The layout of the file that a model was trained on. */
  readonly like: Layout | undefined;
  warn(code: string, message: string): void;
}

export interface Format<L extends Layout = Layout> {
  inspect(file: SourceFile, inspection: Inspection): Promise<L>;
  /** A FROM clause for the layout's columns, if DuckDB can read such files where they lie. */
  readInPlace?(paths: readonly string[], layout: L, verify: boolean): string | undefined;
  /** Without `readInPlace`, a copy of the file that DuckDB can read. The scan's query is a FROM clause too. */
  copy?(file: SourceFile, layout: L): Promise<Scan>;
  /** The rows in batches, for a format that holds only texts. */
  texts?(file: SourceFile, layout: L): AsyncIterable<readonly (readonly (string | null)[])[]>;
  /** The first line on which a column has a value. */
  lineOf?(file: SourceFile, layout: L, column: string, value: string): Promise<number | undefined>;
  write?(table: Table, path: string, options: FileOptions & { readonly gzip: boolean }): Promise<void>;
}
