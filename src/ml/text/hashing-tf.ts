import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { murmur3 } from './murmur3.ts';
import { termCountParams, termCounts } from './term-counts.ts';
import { requireTokens } from './text-column.ts';

const params = {
  ...termCountParams,
  numFeatures: param
    .integer('The size of the vector. A power of two spreads terms best.', { min: 1, max: 2 ** 31 - 1 })
    .default(2 ** 18),
};

const SPARK_SEED = 42;

/** Counts terms at the positions that they hash to, which are Spark's. It needs no fit. */
export class HashingTF extends Transformer<typeof params> {
  static {
    registerBuiltIn(HashingTF, 'HashingTF', params);
  }

  /** The position at which a term is counted. */
  indexOf(term: string): number {
    const { numFeatures } = this.params;
    return ((murmur3(term, SPARK_SEED) % numFeatures) + numFeatures) % numFeatures;
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, numFeatures } = this.params;
    const value = termCounts(this, requireTokens(schema, inputCol), { indexOf: (term) => this.indexOf(term) });
    return table.withColumns([{ name: outputCol, value, meta: { vector: { layout: 'sparse', size: numFeatures } } }]);
  }
}
