import { type Sql, sql } from '../../table/sql.ts';
import { denseItem, denseVector } from '../../table/vector.ts';
import { type FeatureMatrix, featureColumns } from './features.ts';

/**
 * How a classifier's raw scores become probabilities. With `slope`, each is a sigmoid of that many times its score.
 * `shares` are probabilities but for rounding, and `oneVsRest` makes sigmoids add up to 1.
 */
export type Link = 'identity' | 'shares' | 'softmax' | 'oneVsRest' | { readonly slope: number };

/** The probabilities in SQL, unless that would grow with the cube of the class count. */
export function probabilitySql(link: Link, scores: Sql, size: number): Sql | undefined {
  const each = (change: (score: Sql) => Sql): Sql =>
    denseVector(Array.from({ length: size }, (_, index) => change(denseItem(scores, index))));
  if (link === 'identity') return scores;
  if (link === 'shares') return each((share) => sql`least(greatest(${share}, 0), 1)`);
  return typeof link === 'object' ? each((score) => sql`1 / (1 + exp(${-link.slope} * ${score}))`) : undefined;
}

function softmax(columns: readonly Float64Array[]): void {
  for (let row = 0; row < columns[0]!.length; row++) {
    let largest = Number.NEGATIVE_INFINITY;
    for (const column of columns) largest = Math.max(largest, column[row]!);
    let total = 0;
    for (const column of columns) {
      column[row] = Math.exp(column[row]! - largest);
      total += column[row]!;
    }
    for (const column of columns) column[row]! /= total;
  }
}

/** Turns dense raw scores into probabilities, in place. */
export function toProbabilities(link: Link, scores: FeatureMatrix): FeatureMatrix {
  const { values } = scores;
  for (let at = 0; at < values.length && link !== 'identity' && link !== 'softmax'; at++) {
    const score = values[at]!;
    if (link === 'shares') values[at] = Math.min(Math.max(score, 0), 1);
    else if (link === 'oneVsRest') values[at] = Math.min(score, 0) - Math.log(1 + Math.exp(-Math.abs(score)));
    else values[at] = 1 / (1 + Math.exp(-link.slope * score));
  }
  if (link === 'softmax' || link === 'oneVsRest') softmax(featureColumns(scores));
  return scores;
}

/** A regressor's predictions, from raw scores that are their logarithms or their signed square roots. */
export function toPredictions(scale: 'log' | 'sqrt', raw: Float64Array): Float64Array {
  return raw.map(scale === 'log' ? Math.exp : (root) => root * Math.abs(root));
}
