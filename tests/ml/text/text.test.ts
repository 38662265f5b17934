import { describe, expect, it } from 'vitest';
import * as ml from '../../../src/ml/index.ts';
import { murmur3 } from '../../../src/ml/text/hashing-tf.ts';
import { outputOf, tableOf, valuesOf, xToOut } from '../fitted-output.ts';

describe('tokenizers', () => {
  it('find Japanese words, and unite full-width and half-width forms', async () => {
    expect(await outputOf(new ml.WordSegmenter(xToOut), ['私は東京の学生です。', 'ＤＵＣＫ, ﾃｽﾄ!'])).toEqual([
      ['私', 'は', '東京', 'の', '学生', 'です'],
      ['duck', 'テスト'],
    ]);
  });

  it('split words at every mark on request', async () => {
    const segmenter = new ml.WordSegmenter({ ...xToOut, splitAtPunctuation: true });
    expect(await outputOf(segmenter, ["Win.com/£1,000 don't café_私は東京"])).toEqual([
      ['win', 'com', '1', '000', 'don', 't', 'café', '私', 'は', '東京'],
    ]);
  });

  it('leave a null null, which counts as a text without terms', async () => {
    const tokens = new ml.Tokenizer(xToOut).transform(tableOf(['A b', null]));
    expect(await valuesOf(tokens)).toEqual([['a', 'b'], null]);
    const counts = new ml.HashingTF({ inputCol: 'out', outputCol: 'out', numFeatures: 1 }).transform(tokens);
    expect((await valuesOf(counts)).map(({ values }) => values)).toEqual([[2], []]);
  });

  it('refuse a broken pattern, an unknown locale and a column of the wrong type', async () => {
    expect(() => new ml.RegexTokenizer({ ...xToOut, pattern: '(' })).toThrow('is no JavaScript regular expression');
    expect(() => new ml.WordSegmenter({ ...xToOut, locale: 'Japanese!' })).toThrow('locale must be a language tag');
    await expect(outputOf(new ml.Tokenizer(xToOut), [1])).rejects.toThrow('"x" must hold text');
    await expect(outputOf(new ml.HashingTF(xToOut), ['a b'])).rejects.toThrow('Split a text with Tokenizer first');
  });
});

describe('StopWordsRemover', () => {
  it.each([
    [{}, ['ISI']],
    [{ caseSensitive: true }, ['The', 'ISI']],
    [{ locale: 'tr_TR' }, []],
  ])('under %j leaves %j', async (params, expected) => {
    const remover = new ml.StopWordsRemover({ ...xToOut, stopWords: ['the', 'ısı'], ...params });
    expect(await outputOf(remover, [['The', 'the', 'ISI']])).toEqual([expected]);
  });
});

describe('CountVectorizer', () => {
  const documents = tableOf([
    ['c', 'c', 'c', 'b'],
    ['b', 'a', 'd'],
  ]);

  it('keeps the most frequent terms, ties by text, as the names of its features', async () => {
    const { model, train } = await new ml.CountVectorizer({ ...xToOut, vocabSize: 3 }).fitTransform(documents);
    expect(model.vocabulary).toEqual(['c', 'b', 'a']);
    expect((await train.schema())[1].meta.vector.names).toEqual(['c', 'b', 'a']);
  });

  it('refuses an empty vocabulary', async () => {
    await expect(new ml.CountVectorizer({ ...xToOut, minDF: 3 }).fit(documents)).rejects.toThrow('Lower minDF');
  });
});

it("hashes as scikit-learn's murmurhash3_32 does", () => {
  expect(['', 'a', 'ab', 'abc', 'abcd', '東京'].map((text) => murmur3(text, 42))).toEqual([
    142593372, -1293573533, -684913081, 1313807976, -396302900, 1062145983,
  ]);
});
