import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { featureArguments, layoutOf } from '../core/features.ts';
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
