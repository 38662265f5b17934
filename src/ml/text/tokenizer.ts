import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { mapToTokens } from './map-tokens.ts';
import { requireText, tokenizerParams } from './text-column.ts';

/** As Java's `split("\\s")`: two spaces have an empty token between them, but none stands at the end. */
function split(text: string): string[] {
  if (text === '') return [''];
  const tokens = text.toLowerCase().split(/[ \t\n\v\f\r]/);
  return tokens.slice(0, tokens.findLastIndex((token) => token !== '') + 1);
}

/** Lowers a text's case and splits it at each ASCII white space, exactly as Spark does. */
export class Tokenizer extends Transformer<typeof tokenizerParams> {
  static {
    registerBuiltIn(Tokenizer, 'Tokenizer', tokenizerParams);
  }

  protected apply(table: Table, schema: Schema): Table {
    return table.withColumn(this.params.outputCol, mapToTokens(this, requireText(schema, this.params.inputCol), split));
  }
}
