import { compareTexts } from '../../columns/category.ts';
import { positionsOf } from '../../columns/lookup.ts';
import { MomentSums } from '../../columns/moments.ts';
import { oneHot } from '../../columns/one-hot-encoder.ts';
import { denseMatrix, type FeatureMatrix, type SparseMatrix } from '../../core/features.ts';
import type { Texts } from '../../memory/readers.ts';
import { wordsBetweenMarks } from '../../text/words.ts';

// How one column's values become features, for trees and for a linear model. None of it looks at the label.

export type Audience = 'trees' | 'linear';

/** The rows of each value, and of null. */
export type Counts = ReadonlyMap<string | null, number>;

interface NumberEncoding {
  readonly kind: 'number';
  /** Rising quantiles, from the least value to the greatest. A linear model's slope may change at each. */
  readonly knots: readonly number[];
  readonly median: number;
  readonly deviation: number;
}

interface CategoryEncoding {
  readonly kind: 'category';
  /** The most frequent first. All other values share the index after the last. */
  readonly labels: readonly string[];
  /** Whether the labels are all that the fit saw. */
  readonly isComplete: boolean;
}

interface TextEncoding {
  readonly kind: 'text';
  /** The most frequent first. */
  readonly words: readonly string[];
  /** Each word's inverse document frequency. */
  readonly rarities: readonly number[];
  /** A shorter text, or a missing one, counts as this long. */
  readonly leastLength: number;
}

export type Encoding = NumberEncoding | CategoryEncoding | TextEncoding;

/** Some features of one column. Each name follows the column's. */
export interface Block {
  readonly names: readonly string[];
  readonly isCategorical?: boolean;
  readonly isSparse?: boolean;
  compute(values: Float64Array & Texts): Float64Array | FeatureMatrix;
}

/** Up to this many values, a column holds categories, however long or rare they are. */
const FEW_VALUES = 30;
const WORDS_OF_TEXT = 4;
const MOST_CATEGORIES = 2000;
const MOST_WORDS = { trees: 1000, linear: 20_000 };
/** The length of a text's vector. Each word is a small part of it, and would otherwise be penalised out of the model. */
const TEXT_NORM = 3;

function wordsOf(text: string): string[] {
  return wordsBetweenMarks(text.normalize('NFKC').toLowerCase());
}

function tallies(counts: Counts): [string, number][] {
  return [...counts].filter((tally): tally is [string, number] => tally[0] !== null);
}

function mostFrequent(all: [string, number][], most: number): [string, number][] {
  return all
    .filter(([, count]) => count > 1 || all.length <= FEW_VALUES)
    .sort(([a, ofA], [b, ofB]) => ofB - ofA || compareTexts(a, b))
    .slice(0, most);
}

/** Whether the words say more than the whole values: there are many long ones, or few that repeat. */
export function isProse(counts: Counts): boolean {
  const all = tallies(counts);
  const rows = all.reduce((sum, [, count]) => sum + count, 0);
  if (all.length <= Math.min(FEW_VALUES, rows / 2)) return false;
  // A UUID has several runs of letters, but is no sentence.
  const lengthOf = (text: string): number => (/^[!-~]*$/.test(text) ? 1 : wordsOf(text.slice(0, 200)).length);
  const words = all.reduce((sum, [text, count]) => sum + count * lengthOf(text), 0) / rows;
  return words >= (all.length > rows / 2 ? WORDS_OF_TEXT / 2 : WORDS_OF_TEXT);
}

export function learnNumbers(sample: Float64Array, segments: number): Encoding {
  const sorted = sample.filter(Number.isFinite).sort();
  const quantile = (share: number): number => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  const knots = [...new Set(Array.from({ length: segments + 1 }, (_, at) => quantile(at / segments)))];
  const sums = new MomentSums();
  sums.addAll(sorted);
  return { kind: 'number', knots, median: quantile(0.5), deviation: sums.finish('').std || 1 };
}

export function learnCategories(counts: Counts): Encoding {
  const all = tallies(counts);
  const labels = mostFrequent(all, MOST_CATEGORIES).map(([label]) => label);
  return { kind: 'category', labels, isComplete: labels.length === all.length };
}

export function learnWords(counts: Counts): Encoding {
  const rowsWith = new Map<string, number>();
  let rows = 0;
  for (const [text, count] of tallies(counts)) {
    rows += count;
    for (const word of new Set(wordsOf(text))) rowsWith.set(word, (rowsWith.get(word) ?? 0) + count);
  }
  const kept = mostFrequent([...rowsWith], MOST_WORDS.linear);
  const rarities = kept.map(([, count]) => 1 + Math.log((rows + 1) / (count + 1)));
  const leastLength = [...counts.keys()].reduce((least, text) => Math.min(least, text?.length ?? 0), Infinity);
  return { kind: 'text', words: kept.map(([word]) => word), rarities, leastLength };
}

/** A slope, a ramp between each two knots, and a mark for a missing value. All are flat beyond the fit's range. */
function piecewiseLinear({ knots, median, deviation }: NumberEncoding): Block {
  const ramp = (from: number, to: number, unit: number) => (values: Float64Array) => {
    const clipped = (value: number): number => Math.min(Math.max(value, from), to);
    // Zero at the median, so that most entries of the vector are.
    const [zero, features] = [clipped(median), new Float64Array(values.length)];
    for (let row = 0; row < values.length; row++) features[row] = (clipped(values[row]!) - zero) / unit || 0;
    return features;
  };
  const starts = knots.length > 2 ? knots.slice(0, -1) : [];
  const features = [
    ramp(knots[0]!, knots.at(-1)!, deviation),
    ...starts.map((from, at) => ramp(from, knots[at + 1]!, knots[at + 1]! - from)),
    (values: Float64Array) => values.map((value) => Number(Number.isNaN(value))),
  ];
  return {
    names: ['', ...starts.map((from) => ` from ${from}`), ' is missing'],
    compute: (values) =>
      denseMatrix(
        features.map((feature) => feature(values)),
        values.length,
      ),
  };
}

function categoryBlock({ labels }: CategoryEncoding, audience: Audience): Block {
  const indicesOf = (texts: Texts): Float64Array => {
    const [positions, indices] = [positionsOf(labels), new Float64Array(texts.length)];
    for (let row = 0; row < texts.length; row++)
      indices[row] = texts[row] === null ? labels.length + 1 : (positions.get(texts[row]!) ?? labels.length);
    return indices;
  };
  if (audience === 'trees') return { names: [''], isCategorical: true, compute: indicesOf };
  const names = [...labels.map((label) => `=${label}`), ' is rare', ' is missing'];
  return { names, compute: (texts) => oneHot(indicesOf(texts), names.length, 0, names.length) };
}

/** Counts of the common words for trees, and TF-IDF for a linear model. The last feature is the text's length. */
function textBlock({ words, rarities, leastLength }: TextEncoding, audience: Audience): Block {
  const kept = Math.min(words.length, MOST_WORDS[audience]);
  const compute = (texts: Texts): SparseMatrix => {
    const [positions, offsets] = [positionsOf(words), new Int32Array(texts.length + 1)];
    const [indices, values]: [number[], number[]] = [[], []];
    for (const [row, text] of texts.entries()) {
      const counts = new Map<number, number>();
      for (const word of wordsOf(text ?? '')) {
        const index = positions.get(word) ?? kept;
        if (index < kept) counts.set(index, (counts.get(index) ?? 0) + 1);
      }
      const weightOf = (index: number): number => (1 + Math.log(counts.get(index)!)) * rarities[index]!;
      const found = [...counts.keys()].sort((a, b) => a - b);
      const norm = Math.hypot(...found.map(weightOf)) / TEXT_NORM;
      indices.push(...found, kept);
      values.push(...found.map((index) => (audience === 'trees' ? counts.get(index)! : weightOf(index) / norm)));
      values.push(Math.log1p(Math.max(text?.length ?? 0, leastLength)));
      offsets[row + 1] = indices.length;
    }
    const shape = { layout: 'sparse', rowCount: texts.length, size: kept + 1 } as const;
    return { ...shape, offsets, indices: new Int32Array(indices), values: new Float64Array(values) };
  };
  return { names: [...words.slice(0, kept).map((word) => `: ${word}`), ' length'], isSparse: true, compute };
}

export function blockOf(encoding: Encoding, audience: Audience): Block {
  if (encoding.kind === 'category') return categoryBlock(encoding, audience);
  if (encoding.kind === 'text') return textBlock(encoding, audience);
  return audience === 'linear' ? piecewiseLinear(encoding) : { names: [''], compute: (values) => values };
}
