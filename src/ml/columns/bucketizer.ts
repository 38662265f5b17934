import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, column, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { numbersOf } from '../memory/readers.ts';
import { scanColumns } from '../memory/scan.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { presentNumbers, quantilesOf, relativeError } from './feature-statistics.ts';
import { failOn, nanAsNull, withIndices } from './invalid-values.ts';

function areSplits(value: unknown): boolean {
  const rises = (edge: unknown, index: number, edges: number[]): boolean =>
    typeof edge === 'number' && (index === 0 || edge > edges[index - 1]!);
  return Array.isArray(value) && value.length >= 2 && value.every(rises);
}

const bucketParams = {
  ...columnPairParams,
  handleInvalid: param
    .choice(
      'For null and NaN: `allow` gives null, `keep` gives the index after the last, `skip` drops the row and `error` fails.',
      ['allow', 'keep', 'skip', 'error'],
    )
    .default('allow'),
};

const params = {
  ...bucketParams,
  splits: param
    .custom<readonly number[]>(
      'The edges. A bucket holds its lower edge, and the last one both. Use -Infinity and Infinity to cover all values.',
      'a rising list of two or more numbers',
      areSplits,
    )
    .optional(),
  splitsArray: param
    .custom<readonly (readonly number[])[]>(
      'The edges for each of inputCols, in place of splits.',
      'a list of rising lists of numbers',
      (value) => Array.isArray(value) && value.every(areSplits),
    )
    .optional(),
};

/** A binary search, for a value from edge `first` to edge `last`. */
function bucketOf(value: Sql, splits: readonly number[], first: number, last: number): Sql {
  if (last - first === 1) return sql`${first}`;
  const middle = (first + last) >> 1;
  const [below, above] = [bucketOf(value, splits, first, middle), bucketOf(value, splits, middle, last)];
  return sql`CASE WHEN ${value} < ${splits[middle]} THEN ${below} ELSE ${above} END`;
}

/** Turns a number into the index of its bucket. */
export class Bucketizer extends Transformer<typeof params> {
  static {
    registerBuiltIn(Bucketizer, 'Bucketizer', params);
  }

  protected override checkParams(): void {
    const { splits, splitsArray } = this.params;
    const count = columnPairs(this.params).length;
    if (splits ? !splitsArray : splitsArray?.length === count) return;
    throw new UserError('give either splits, or splitsArray with a list for each input column.');
  }

  protected apply(table: Table, schema: Schema): Table {
    const { handleInvalid, splits: shared, splitsArray } = this.params;
    const columns = columnPairs(this.params).map(({ input, output }, position) => {
      const splits = shared ?? splitsArray![position]!;
      const value = nanAsNull(sql.id(requireNumbers(schema, input).name));
      const labels = splits
        .slice(1)
        .map((edge, index) => `[${splits[index]}, ${edge}${index === splits.length - 2 ? ']' : ')'}`);
      const message = `Bucketizer: "${input}" holds null or NaN. Fill it with Imputer, or set handleInvalid to "allow".`;
      const missing = { allow: null, keep: labels.length, skip: null, error: sql`error(${message})` }[handleInvalid];
      const outside = failOn(
        `Bucketizer: "${input}" holds `,
        value,
        ', outside the splits. Add -Infinity and Infinity to them.',
      );
      const bucket = sql`CASE WHEN ${value} IS NULL THEN ${missing}
        WHEN ${value} < ${splits[0]} OR ${value} > ${splits.at(-1)} THEN ${outside}
        ELSE ${bucketOf(value, splits, 0, labels.length)} END::DOUBLE`;
      return { column: column(output, 'DOUBLE', { labels, hasUnseen: handleInvalid === 'keep' }), value: bucket };
    });
    return withIndices(table, columns, handleInvalid);
  }
}

const discretizerParams = {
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
export class QuantileDiscretizer extends Estimator<typeof discretizerParams, Bucketizer> {
  static {
    registerBuiltIn(QuantileDiscretizer, 'QuantileDiscretizer', discretizerParams);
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

  protected async learn(table: Table, schema: Schema): Promise<Bucketizer> {
    const { numBuckets, numBucketsArray, relativeError: _, ...shared } = this.params;
    const inputs = this.columns('input');
    const columns = await presentNumbers(
      scanColumns(
        table,
        inputs.map((name) => numbersOf(requireNumbers(schema, name))),
      ),
    );
    const splitsArray = inputs.map((name, position) => {
      const count = numBucketsArray?.[position] ?? numBuckets;
      const probabilities = Array.from({ length: count - 1 }, (_, index) => (index + 1) / count);
      const splits = [...new Set([-Infinity, ...(quantilesOf(columns[position]!, probabilities) ?? []), Infinity])];
      if (splits.length <= count) {
        const outcome = `${splits.length - 1} buckets, not ${count}`;
        warn('fewerBuckets', `QuantileDiscretizer: "${name}" has so few different values that it gets ${outcome}.`);
      }
      return splits;
    });
    return new Bucketizer({ ...shared, ...(shared.inputCol ? { splits: splitsArray[0] } : { splitsArray }) });
  }
}
