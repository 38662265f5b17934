import { messageOf, UserError } from '../../errors/user-error.ts';
import { requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Transformer } from '../core/transformer.ts';
import { languageTag, localeParam } from './locale.ts';
import { mapToTokens } from './tokens.ts';
import { wordsBetweenMarks, wordsIn } from './words.ts';

const tokenizerParams = {
  inputCol: param.column('input', 'The text.'),
  outputCol: param.column('output', 'The list of tokens.'),
};

function requireText(schema: Schema, name: string): Sql {
  const { type, sqlType } = requireColumn(schema, name);
  if (type === 'string') return sql`${sql.id(name)}::VARCHAR`;
  throw new UserError(`"${name}" must hold text, but is ${sqlType}. Cast it to VARCHAR.`);
}

/** As Java's `split("\\s")`: two spaces have an empty token between them, but none stands at the end. */
function splitAtSpaces(text: string): string[] {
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
    return table.withColumn(
      this.params.outputCol,
      mapToTokens(this, requireText(schema, this.params.inputCol), splitAtSpaces),
    );
  }
}

const regexParams = {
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
export class RegexTokenizer extends Transformer<typeof regexParams> {
  static {
    registerBuiltIn(RegexTokenizer, 'RegexTokenizer', regexParams);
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

const segmenterParams = {
  ...tokenizerParams,
  locale: localeParam('The language whose rules apply. Japanese, Chinese and Thai are segmented under any.'),
  toLowercase: param.boolean('Lowers the case.').default(true),
  normalize: param.boolean('Applies Unicode NFKC, which unites full-width and half-width forms.').default(true),
  splitAtPunctuation: param
    .boolean('Also splits at the marks that Unicode keeps inside a word, as in example.com and 1,000.')
    .default(false),
};

/** Finds words by Unicode's rules and dictionaries, also in scripts without spaces. Punctuation is dropped. */
export class WordSegmenter extends Transformer<typeof segmenterParams> {
  static {
    registerBuiltIn(WordSegmenter, 'WordSegmenter', segmenterParams);
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCol, outputCol, toLowercase, normalize } = this.params;
    const locale = languageTag(this.params.locale);
    const segmenter = new Intl.Segmenter(locale, { granularity: 'word' });
    const wordsOf = this.params.splitAtPunctuation ? wordsBetweenMarks : wordsIn;
    const split = (original: string): string[] => {
      const text = normalize ? original.normalize('NFKC') : original;
      return wordsOf(toLowercase ? text.toLocaleLowerCase(locale) : text, segmenter);
    };
    return table.withColumn(outputCol, mapToTokens(this, requireText(schema, inputCol), split));
  }
}
