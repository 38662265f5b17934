import { messageOf, UserError } from '../../errors/user-error.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { mapToTokens } from './map-tokens.ts';
import { requireText, tokenizerParams } from './text-column.ts';

const params = {
  ...tokenizerParams,
  pattern: param.string('A JavaScript regular expression, as text. `\\p{L}` and its kin work.').default('\\s+'),
  gaps: param.boolean('The pattern matches what lies between tokens. If false, it matches the tokens.').default(true),
  minTokenLength: param.integer('Shorter tokens are dropped.', { min: 0 }).default(1),
  toLowercase: param.boolean('Lowers the case before matching.').default(true),
};

function compile(pattern: string): RegExp {
  // Unicode mode refuses a needless escape, such as \\- or \\', which Java and Python take as the character.
  const source = pattern.replace(/\\(.)/gs, (escaped, character: string) =>
    /[ -~]/.test(character) && /\W|_/.test(character) ? `\\x${character.charCodeAt(0).toString(16)}` : escaped,
  );
  try {
    return new RegExp(source, 'gu');
  } catch (error) {
    const reason = messageOf(error).split(': ').at(-1);
    throw new UserError(`the pattern ${pattern} is no JavaScript regular expression: ${reason}.`);
  }
}

/** Unlike `String.split`, it gives no token for a group in the pattern, and as in Java no empty ones at the end. */
function between(text: string, gap: RegExp): string[] {
  const tokens: string[] = [];
  let start = 0;
  for (const { index, 0: match } of text.matchAll(gap)) {
    if (index + match.length > 0) tokens.push(text.slice(start, index));
    start = index + match.length;
  }
  if (tokens.length === 0) return [text];
  tokens.push(text.slice(start));
  return tokens.slice(0, tokens.findLastIndex((token) => token !== '') + 1);
}

/** Splits a text into tokens by a regular expression. */
export class RegexTokenizer extends Transformer<typeof params> {
  static {
    registerBuiltIn(RegexTokenizer, 'RegexTokenizer', params);
  }

  protected override checkParams(): void {
    compile(this.params.pattern);
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, gaps, minTokenLength, toLowercase } = this.params;
    const pattern = compile(this.params.pattern);
    const split = (original: string): string[] => {
      const text = toLowercase ? original.toLowerCase() : original;
      return (gaps ? between(text, pattern) : (text.match(pattern) ?? [])).filter(
        ({ length }) => length >= minTokenLength,
      );
    };
    return table.withColumn(outputCol, mapToTokens(this, requireText(schema, inputCol), split));
  }
}
