import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { mapToTokens, requireTokens, tokensCol } from './tokens.ts';

const params = {
  inputCol: tokensCol,
  outputCol: param.column('output', 'The list of n-grams.'),
  n: param.integer('The tokens in each n-gram.', { min: 1 }).default(2),
};

/** Joins each run of n tokens with spaces. A shorter list gives none. */
export class NGram extends Transformer<typeof params> {
  static {
    registerBuiltIn(NGram, 'NGram', params);
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, n } = this.params;
    const join = (tokens: string[]): string[] =>
      tokens.slice(n - 1).map((_, start) => tokens.slice(start, start + n).join(' '));
    return table.withColumn(outputCol, mapToTokens(this, requireTokens(schema, inputCol), join));
  }
}
