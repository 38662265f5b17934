import { UserError } from '../../errors/user-error.ts';
import type { Column, Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { unsizedVectorColumn } from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import { requireTokens, termCountParams, termCounts } from './tokens.ts';

const params = {
  ...termCountParams,
  vocabSize: param.integer('The most terms that are kept, the most frequent first.', { min: 1 }).default(2 ** 18),
  minDF: param.number('A term must be in this many rows, or below 1 this share of them.', { min: 0 }).default(1),
  maxDF: param.number('A term may be in at most this many rows, or below 1 this share of them.', { min: 0 }).optional(),
  minTF: param
    .number('Within a row, a term must occur this often, or below 1 make up this share.', { min: 0 })
    .default(1),
};

function asCount(countOrShare: number, total: number): number {
  return countOrShare >= 1 ? countOrShare : countOrShare * total;
}

/** Learns a vocabulary, and counts its terms. The features are named after them. */
export class CountVectorizer extends Estimator<typeof params, CountVectorizerModel> {
  static {
    registerBuiltIn(CountVectorizer, 'CountVectorizer', params);
  }

  protected outputColumns(schema: Schema): Column[] {
    requireTokens(schema, this.params.inputCol);
    return [unsizedVectorColumn(this.params.outputCol, 'sparse')];
  }

  protected async learn(table: Table, schema: Schema): Promise<CountVectorizerModel> {
    const { inputCol, vocabSize, minDF, maxDF = Infinity } = this.params;
    const rowCount = await table.count();
    if (rowCount === 0) throw noRows();
    const terms = await Table.fromSql(sql`
      WITH documents AS (SELECT row_number() OVER () AS document, ${requireTokens(schema, inputCol)} AS tokens FROM ${table})
      SELECT term FROM (SELECT document, unnest(tokens) AS term FROM documents)
      WHERE term IS NOT NULL GROUP BY term
      HAVING count(DISTINCT document) BETWEEN ${asCount(minDF, rowCount)} AND ${asCount(maxDF, rowCount)}
      ORDER BY count(*) DESC, term LIMIT ${vocabSize}`).toRows<{ term: string }>();
    if (terms.length === 0) throw new UserError(`no term of "${inputCol}" is left. Lower minDF, or raise maxDF.`);
    return new CountVectorizerModel(
      this.params,
      terms.map(({ term }) => term),
    );
  }
}

export class CountVectorizerModel extends Model<typeof params, readonly string[]> {
  static {
    registerBuiltIn(CountVectorizerModel, 'CountVectorizerModel', params);
  }

  /** The terms by index. */
  get vocabulary(): readonly string[] {
    return this.state;
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, minTF } = this.params;
    const indices = new Map(this.vocabulary.map((term, index) => [term, index]));
    const value = termCounts(this, requireTokens(schema, inputCol), {
      indexOf: (term) => indices.get(term),
      minCount: (tokenCount) => asCount(minTF, tokenCount),
    });
    const vector = { layout: 'sparse', size: this.vocabulary.length, names: this.vocabulary } as const;
    return table.withColumns([{ name: outputCol, value, meta: { vector } }]);
  }
}
