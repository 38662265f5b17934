import { UserError } from '../../errors/user-error.ts';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import type { SparseRows } from '../../table/duckdb/kernel-call.ts';
import { type Column, column, isNumeric, requireColumn, type Schema, type VectorMeta } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { denseItem, SPARSE_INDICES, sparseParts, vectorColumn, vectorSqlType } from '../../table/vector.ts';

/** The features that a model was fitted on, in whichever layout they came. */
export type FeatureSpace = Omit<VectorMeta, 'layout'>;

interface MatrixShape {
  readonly rowCount: number;
  readonly size: number;
}

/** Column-major: feature `j` of row `r` is at `j * rowCount + r`. NaN is the missing value. */
export interface DenseMatrix extends MatrixShape {
  readonly layout: 'dense';
  readonly values: Float64Array;
}

export interface SparseMatrix extends MatrixShape, SparseRows {
  readonly layout: 'sparse';
}

export type FeatureMatrix = DenseMatrix | SparseMatrix;

export function layoutOf({ type, sqlType }: Column): 'dense' | 'sparse' | 'list' {
  if (type !== 'vector') return 'list';
  return sqlType.includes(SPARSE_INDICES) ? 'sparse' : 'dense';
}

/** A vector column whose size is known only after a fit, for `transformSchema`. */
export function unsizedVectorColumn(name: string, layout: VectorMeta['layout']): Column {
  return column(name, vectorSqlType({ layout, size: 1 }), { isUnsized: true });
}

/** A vector column of this space, if that is known. */
export function plannedVectorColumn(name: string, layout: VectorMeta['layout'], space?: FeatureSpace): Column {
  return space ? vectorColumn(name, { ...space, layout }) : unsizedVectorColumn(name, layout);
}

/** A column that holds a vector or a list of numbers. */
export function requireFeatures(schema: Schema, name: string): Column {
  const found = requireColumn(schema, name);
  const itemType = /^(.*)\[\d*\]$/s.exec(found.sqlType)?.[1];
  if (found.type === 'vector' || (itemType && isNumeric(column(name, itemType)))) return found;
  throw new UserError(
    `"${name}" must be a vector or a list of numbers, but is ${found.sqlType}. Make a vector with VectorAssembler.`,
  );
}

/** What a column's type and metadata say of its features: nothing for a list of any length, or before a fit. */
export function declaredSpace(features: Column): FeatureSpace | undefined {
  const { name, meta, sqlType } = features;
  if (meta?.isUnsized) return undefined;
  if (meta?.vector) {
    const { layout: _, ...space } = meta.vector;
    return space;
  }
  if (layoutOf(features) === 'dense') return { size: featureArguments(features).length };
  if (layoutOf(features) === 'sparse') {
    throw new UserError(`the sparse vector "${name}" has lost its size, as under an alias in SQL. Use rename.`);
  }
  const length = /\[(\d+)\]$/.exec(sqlType)?.[1];
  return length === undefined ? undefined : { size: Number(length) };
}

/** Scaled features keep their names, but no longer count as categorical. */
export function scaledSpace({ size, names }: FeatureSpace): FeatureSpace {
  return names ? { size, names } : { size };
}

/** The features' names, or `features[0]` and so on where they have none. */
export function namesOf({ names, size }: FeatureSpace, columnName: string): readonly string[] {
  return names ?? Array.from({ length: size }, (_, index) => `${columnName}[${index}]`);
}

/** The features column for a model, which must have the size and names that the fit saw. */
export function requireSameFeatures(schema: Schema, name: string, fitted: FeatureSpace): Column {
  const found = requireFeatures(schema, name);
  const { size, names } = declaredSpace(found) ?? fitted;
  const fix = 'Make it with the same stages as in training.';
  const odd = names && fitted.names ? fitted.names.findIndex((expected, index) => expected !== names[index]) : -1;
  if (odd >= 0) {
    const actual = names?.[odd] === undefined ? 'is missing' : `is "${names[odd]}"`;
    throw new UserError(`feature ${odd} of "${name}" was "${fitted.names?.[odd]}" in the fit, but ${actual}. ${fix}`);
  }
  if (size !== fitted.size)
    throw new UserError(`"${name}" had ${fitted.size} features in the fit, but has ${size}. ${fix}`);
  return found;
}

/** The arguments of a kernel that reads this column with {@link featuresOfChunk}. */
export function featureArguments(features: Column): Sql[] {
  const value = sql.id(features.name);
  const layout = layoutOf(features);
  if (layout === 'list') return [sql`${value}::DOUBLE[]`];
  if (layout === 'dense') return features.sqlType.split(',').map((_, index) => denseItem(value, index));
  const { indices, values } = sparseParts(value);
  // A null vector is one missing value, where an empty list would pass for zeros.
  return [sql`coalesce(${indices}::DOUBLE[], [0])`, sql`coalesce(${values}, [NULL])`];
}

function listFeatures(chunk: Chunk, first: number, name: string, { size, rowCount, values }: DenseMatrix): void {
  const { offsets, items } = chunk.numberLists(first);
  for (let row = 0; row < rowCount; row++) {
    const length = offsets[row + 1]! - offsets[row]!;
    if (length !== size && length > 0) {
      throw new UserError(`every list in "${name}" must have ${size} numbers, but one has ${length}.`);
    }
    for (let feature = 0; feature < size; feature++)
      values[feature * rowCount + row] = length > 0 ? items[offsets[row]! + feature]! : Number.NaN;
  }
}

/** The features in a chunk whose columns from `first` on are {@link featureArguments}. */
export function featuresOfChunk(chunk: Chunk, features: Column, size: number, first: number): FeatureMatrix {
  const { rowCount } = chunk;
  const layout = layoutOf(features);
  if (layout === 'sparse') {
    const [{ offsets, items }, { items: values }] = [chunk.numberLists(first), chunk.numberLists(first + 1)];
    return { layout, rowCount, size, offsets, indices: new Int32Array(items), values };
  }
  const matrix: DenseMatrix = { layout: 'dense', rowCount, size, values: new Float64Array(rowCount * size) };
  if (layout === 'list') listFeatures(chunk, first, features.name, matrix);
  else for (let at = 0; at < size; at++) chunk.copyNumbers(first + at, matrix.values, at * rowCount);
  return matrix;
}

/** A matrix of the first `rowCount` numbers of each feature. */
export function denseMatrix(columns: readonly Float64Array[], rowCount: number): DenseMatrix {
  const values = new Float64Array(columns.length * rowCount);
  for (const [feature, numbers] of columns.entries()) values.set(numbers.subarray(0, rowCount), feature * rowCount);
  return { layout: 'dense', rowCount, size: columns.length, values };
}

/** An array for each feature. Those of a dense matrix are views of it. */
export function featureColumns(matrix: FeatureMatrix): Float64Array[] {
  const { size, rowCount, values } = matrix;
  if (matrix.layout === 'dense') {
    return Array.from({ length: size }, (_, feature) => values.subarray(feature * rowCount, (feature + 1) * rowCount));
  }
  const { offsets, indices } = matrix;
  const columns = Array.from({ length: size }, () => new Float64Array(rowCount));
  for (let row = 0; row < rowCount; row++) {
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++) columns[indices[entry]!]![row] = values[entry]!;
  }
  return columns;
}
