import { type Column, column, type VectorMeta } from './schema.ts';
import { rawSql, type Sql, sql } from './sql.ts';

// A dense vector is a struct with a field for each feature. DuckDB keeps those as separate columns, so assembling a
// vector copies nothing. A sparse vector is a struct of two lists, with rising indices.
// `toRows` gives the first as an array of numbers, and the second as `{ size, indices, values }`.

export const SPARSE_INDICES = '#indices';
export const SPARSE_VALUES = '#values';

export function denseField(index: number): string {
  return `#${index}`;
}

export function vectorSqlType({ layout, size }: Pick<VectorMeta, 'layout' | 'size'>): string {
  if (layout === 'sparse') return `STRUCT("${SPARSE_INDICES}" INTEGER[], "${SPARSE_VALUES}" DOUBLE[])`;
  return `STRUCT(${Array.from({ length: size }, (_, index) => `"${denseField(index)}" DOUBLE`).join(', ')})`;
}

export function vectorColumn(name: string, vector: VectorMeta): Column {
  return column(name, vectorSqlType(vector), { vector });
}

export function denseVector(items: readonly Sql[]): Sql {
  const fields = items.map((item, index) => sql`${sql.id(denseField(index))} := (${item})::DOUBLE`);
  return sql`struct_pack(${sql.join(fields)})`;
}

export function denseItem(vector: Sql, index: number): Sql {
  return sql`struct_extract(${vector}, ${denseField(index)})`;
}

export function sparseVector(indices: Sql, values: Sql): Sql {
  const [indicesField, valuesField] = [sql.id(SPARSE_INDICES), sql.id(SPARSE_VALUES)];
  return sql`struct_pack(${indicesField} := (${indices})::INTEGER[], ${valuesField} := (${values})::DOUBLE[])`;
}

export function sparseParts(vector: Sql): { indices: Sql; values: Sql } {
  return {
    indices: sql`struct_extract(${vector}, ${SPARSE_INDICES})`,
    values: sql`struct_extract(${vector}, ${SPARSE_VALUES})`,
  };
}

/** A column in the form that other tools read: a dense vector as a list, a sparse one with its size. */
export function portable({ name, type, sqlType, meta }: Column): Sql {
  const value = sql.id(name);
  if (type !== 'vector') return value;
  const unlessNull = (shape: Sql): Sql => sql`CASE WHEN ${value} IS NOT NULL THEN ${shape} END`;
  if (sqlType.includes(SPARSE_INDICES)) {
    const { indices, values } = sparseParts(value);
    const size = meta?.vector?.size ?? rawSql('NULL::INTEGER');
    return unlessNull(sql`{'size': ${size}, 'indices': ${indices}, 'values': ${values}}`);
  }
  const items = sqlType.split(',').map((_, index) => denseItem(value, index));
  return unlessNull(sql`list_value(${sql.join(items)})`);
}
