import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, column, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Bucketizer, bucketParams } from './bucketizer.ts';
import { columnPairs } from './column-pairs.ts';
import { quantilesOf, relativeError } from './feature-statistics.ts';
import { nanAsNull } from './invalid-values.ts';

const params = {
  ...bucketParams,
  numBuckets: param.integer('The most buckets. Repeated values may leave fewer.', { min: 2 }).default(2),
  numBucketsArray: param
    .custom<readonly number[]>(
      'The most buckets for each of inputCols, in place of numBuckets.',
      'a list of whole numbers of at least 2',
      (value) => Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 2),
    )
    .optional(),
  relativeError,
};

/** Finds buckets that hold about the same number of rows each. Its model is a Bucketizer. */
export class QuantileDiscretizer extends Estimator<typeof params, Bucketizer> {
  static {
    registerBuiltIn(QuantileDiscretizer, 'QuantileDiscretizer', params);
  }

  protected override checkParams(): void {
    const count = columnPairs(this.params).length;
    if ((this.params.numBucketsArray?.length ?? count) === count) return;
    throw new UserError(`numBucketsArray needs a number for each of the ${count} input columns.`);
  }

  protected outputColumns(schema: Schema): Column[] {
    for (const name of this.columns('input')) requireNumbers(schema, name);
    return this.columns('output').map((name) => column(name, 'DOUBLE'));
  }

  protected async learn(table: Table): Promise<Bucketizer> {
    const { numBuckets, numBucketsArray, relativeError: _, ...shared } = this.params;
    const requests = this.columns('input').map((name, position) => {
      const count = numBucketsArray?.[position] ?? numBuckets;
      const probabilities = Array.from({ length: count - 1 }, (_, index) => (index + 1) / count);
      return { name, count, value: nanAsNull(sql.id(name)), probabilities };
    });
    const quantiles = await quantilesOf(table, requests);
    const splitsArray = requests.map(({ name, count }, position) => {
      const splits = [...new Set([-Infinity, ...(quantiles[position] ?? []), Infinity])];
      if (splits.length <= count) {
        const outcome = `${splits.length - 1} buckets, not ${count}`;
        warn('fewerBuckets', `QuantileDiscretizer: "${name}" has so few different values that it gets ${outcome}.`);
      }
      return splits;
    });
    return new Bucketizer({ ...shared, ...(shared.inputCol ? { splits: splitsArray[0] } : { splitsArray }) });
  }
}
