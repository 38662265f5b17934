import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { languageTag, localeParam } from './locale.ts';
import { mapToTokens } from './map-tokens.ts';
import { requireText, tokenizerParams } from './text-column.ts';

const params = {
  ...tokenizerParams,
  locale: localeParam('The language whose rules apply. Japanese, Chinese and Thai are segmented under any.'),
  toLowercase: param.boolean('Lowers the case.').default(true),
  normalize: param.boolean('Applies Unicode NFKC, which unites full-width and half-width forms.').default(true),
};

/** Finds words by Unicode's rules and dictionaries, also in scripts without spaces. Punctuation is dropped. */
export class WordSegmenter extends Transformer<typeof params> {
  static {
    registerBuiltIn(WordSegmenter, 'WordSegmenter', params);
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, toLowercase, normalize } = this.params;
    const locale = languageTag(this.params.locale);
    const segmenter = new Intl.Segmenter(locale, { granularity: 'word' });
    const split = (original: string): string[] => {
      const text = normalize ? original.normalize('NFKC') : original;
      const words: string[] = [];
      for (const { segment, isWordLike } of segmenter.segment(toLowercase ? text.toLocaleLowerCase(locale) : text)) {
        if (isWordLike) words.push(segment);
      }
      return words;
    };
    return table.withColumn(outputCol, mapToTokens(this, requireText(schema, inputCol), split));
  }
}
