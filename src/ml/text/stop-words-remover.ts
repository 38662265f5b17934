import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { columnPairParams, columnPairs } from '../columns/column-pairs.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { ENGLISH_STOP_WORDS } from './english-stop-words.ts';
import { languageTag, localeParam } from './locale.ts';
import { mapToTokens, requireTokens } from './tokens.ts';

const params = {
  ...columnPairParams,
  stopWords: param.strings("The words to drop. By default, those of Spark's English list.").default(ENGLISH_STOP_WORDS),
  caseSensitive: param.boolean('Drops a word only if its case matches too.').default(false),
  locale: localeParam('The language whose rules of case apply.'),
};

/** Drops common words from lists of tokens. */
export class StopWordsRemover extends Transformer<typeof params> {
  static {
    registerBuiltIn(StopWordsRemover, 'StopWordsRemover', params);
  }

  protected override checkParams(): void {
    columnPairs(this.params);
  }

  protected apply(table: Table, schema: Schema): Table {
    const locale = languageTag(this.params.locale);
    const fold = (word: string): string => (this.params.caseSensitive ? word : word.toLocaleLowerCase(locale));
    const stopWords = new Set(this.params.stopWords.map(fold));
    const remove = (tokens: (string | null)[]): string[] =>
      tokens.filter((token): token is string => token !== null && !stopWords.has(fold(token)));
    return table.withColumns(
      columnPairs(this.params).map(({ input, output }) => ({
        name: output,
        value: mapToTokens(this, requireTokens(schema, input), remove),
      })),
    );
  }
}
