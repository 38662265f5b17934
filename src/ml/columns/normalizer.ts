import type { Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseVector, sparseParts, sparseVector } from '../../table/vector.ts';
import { declaredSpace, layoutOf, requireFeatures, scaledSpace } from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { nullAsNan } from './invalid-values.ts';
import { denseItems, vectorParams } from './vector-items.ts';

const params = {
  ...vectorParams,
  p: param
    .custom<number>(
      'Which norm becomes 1.',
      'a number of at least 1, or Infinity',
      (p) => typeof p === 'number' && p >= 1,
    )
    .default(2),
};

/** Names a value for use in an expression, so that it is computed once. */
function letting(name: Sql, value: Sql, body: Sql): Sql {
  return sql`list_transform([${value}], lambda ${name}: ${body})[1]`;
}

/** A list of numbers over its norm. Dividing by the greatest first keeps the powers from overflowing or vanishing. */
function normalized(numbers: Sql, p: number): Sql {
  const greatest = sql`list_max(list_transform(numbers, lambda x: abs(x)))`;
  const powers = sql`list_transform(numbers, lambda x: pow(abs(x) / peak, ${p}))`;
  const norm = p === Infinity ? sql`1` : sql`pow(list_sum(${powers}), ${1 / p})`;
  const divided = sql`list_transform(numbers, lambda x: CASE WHEN peak = 0 THEN x ELSE x / peak / norm END)`;
  const present = sql`list_transform(${numbers}, lambda x: ${nullAsNan(sql`x`)})`;
  return letting(sql`numbers`, present, letting(sql`peak`, greatest, letting(sql`norm`, norm, divided)));
}

/** Scales each row's vector to a norm of 1. A vector of zeros stays as it is. */
export class Normalizer extends Transformer<typeof params> {
  static {
    registerBuiltIn(Normalizer, 'Normalizer', params);
  }

  /** @internal */
  override partsOf(): readonly string[] {
    return [this.params.inputCol];
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, p } = this.params;
    const input = requireFeatures(schema, inputCol);
    const [layout, space] = [layoutOf(input), declaredSpace(input)];
    if (layout === 'list' && !space) return table.withColumn(outputCol, normalized(sql.id(inputCol), p));
    const meta = space
      ? { vector: { layout: layout === 'sparse' ? layout : 'dense', ...scaledSpace(space) } as const }
      : input.meta;
    if (layout === 'sparse') {
      const { indices, values } = sparseParts(sql.id(inputCol));
      return table.withColumns([{ name: outputCol, value: sparseVector(indices, normalized(values, p)), meta }]);
    }
    const items = denseItems(input, space?.size ?? 1);
    const value = denseVector(items.map((_, index) => sql`${sql.id(outputCol)}[${index + 1}]`));
    return table
      .withColumn(outputCol, normalized(sql`[${sql.join(items)}]`, p))
      .withColumns([{ name: outputCol, value, meta }]);
  }
}
