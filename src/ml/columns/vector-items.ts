import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { type FeatureMatrix, featureArguments, layoutOf } from '../core/features.ts';
import { param } from '../core/param.ts';
import { failOn } from './invalid-values.ts';

/** The params of a stage that turns one vector into another. */
export const vectorParams = {
  inputCol: param.column('input', 'The input: a vector or a list of numbers.'),
  outputCol: param.column('output', 'The output vector. It may be the input column, to replace it.'),
};

/** An expression for each feature of a dense vector or a list. */
export function denseItems(features: Column, size: number): Sql[] {
  if (layoutOf(features) === 'dense') return featureArguments(features);
  const list = sql.id(features.name);
  const fail = failOn(
    `every list in "${features.name}" must have ${size} numbers, but one has `,
    sql`len(${list})`,
    '.',
  );
  return Array.from(
    { length: size },
    (_, index) => sql`(CASE WHEN len(${list}) NOT IN (0, ${size}) THEN ${fail} ELSE ${list}[${index + 1}]::DOUBLE END)`,
  );
}

/** An array for each feature of a chunk. Those of a sparse matrix start out as `zeroOf` their feature. */
export function featureColumns(matrix: FeatureMatrix, zeroOf = (_feature: number): number => 0): Float64Array[] {
  const { size, rowCount, values } = matrix;
  if (matrix.layout === 'dense') {
    return Array.from({ length: size }, (_, feature) => values.subarray(feature * rowCount, (feature + 1) * rowCount));
  }
  const { offsets, indices } = matrix;
  const columns = Array.from({ length: size }, (_, feature) => new Float64Array(rowCount).fill(zeroOf(feature)));
  for (let row = 0; row < rowCount; row++) {
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++) columns[indices[entry]!]![row] = values[entry]!;
  }
  return columns;
}
