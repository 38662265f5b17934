import type { Chunk } from '../../table/duckdb/chunk.ts';
import type { Column } from '../../table/schema.ts';
import { isNumeric } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { categoryText } from '../columns/category.ts';
import { type FeatureMatrix, featureArguments, featuresOfChunk } from '../core/features.ts';

/** Category names, with null for a missing value. */
export type Texts = (string | null)[];

/** One column of a batch of rows. Whoever gets it may change it. */
export type Values = Float64Array | Texts | FeatureMatrix;

/** One way to bring a column from DuckDB into memory. */
export interface Reader<Read extends Values = Values> {
  readonly column: Column;
  readonly kind: 'numbers' | 'features' | 'texts' | 'measure';
  /** Tells apart the readers of one kind and column. */
  readonly variant?: string;
  expressions(): Sql[];
  /** `first` is the position of the first of its expressions in the chunk. */
  read(chunk: Chunk, first: number): Read;
}

export type ValuesOf<Readers extends readonly Reader[]> = {
  -readonly [Position in keyof Readers]: Readers[Position] extends Reader<infer Read> ? Read : never;
};

function numbers(chunk: Chunk, first: number): Float64Array {
  return chunk.numbers(first);
}

/** Numbers or booleans, with NaN for null. */
export function numbersOf(column: Column): Reader<Float64Array> {
  return { column, kind: 'numbers', expressions: () => [sql`${sql.id(column.name)}::DOUBLE`], read: numbers };
}

/** A number that SQL makes from each value. `variant` names the measure. */
export function measureOf(column: Column, variant: string, measure: (value: Sql) => Sql): Reader<Float64Array> {
  const expressions = (): Sql[] => [sql`(${measure(sql.id(column.name))})::DOUBLE`];
  return { column, kind: 'measure', variant, expressions, read: numbers };
}

/** The numbers of a numeric column. Any other gives 0 for a value, and NaN for null. */
export function presenceOf(column: Column): Reader<Float64Array> {
  return isNumeric(column)
    ? numbersOf(column)
    : measureOf(column, 'presence', (value) => sql`CASE WHEN ${value} IS NOT NULL THEN 0 END`);
}

/** The name of each value's category, as in a column of `fittedType`. */
export function textsOf(column: Column, fittedType = column.sqlType): Reader<Texts> {
  const expressions = (): Sql[] => [categoryText(column, fittedType)];
  return { column, kind: 'texts', variant: fittedType, expressions, read: (chunk, first) => chunk.texts(first) };
}

/** A vector or a list of `size` numbers. */
export function featuresOf(column: Column, size: number): Reader<FeatureMatrix> {
  const expressions = (): Sql[] => featureArguments(column);
  return { column, kind: 'features', expressions, read: (chunk, first) => featuresOfChunk(chunk, column, size, first) };
}

/** Equal for two readers that give the same values of one table. */
export function readerKey({ kind, variant, column }: Reader): string {
  return JSON.stringify([kind, variant, column.name]);
}

/** The expressions of several readers side by side, and how to read a chunk that holds them. */
export function together(readers: readonly Reader[]): { expressions: Sql[]; read(chunk: Chunk): Values[] } {
  const expressions: Sql[] = [];
  const places = new Map<string, number>();
  const firsts = readers.map((reader) => {
    const key = readerKey(reader);
    if (!places.has(key)) {
      places.set(key, expressions.length);
      for (const expression of reader.expressions()) expressions.push(expression);
    }
    return places.get(key)!;
  });
  return { expressions, read: (chunk) => readers.map((reader, at) => reader.read(chunk, firsts[at]!)) };
}
