import type { Terms } from '../core/contributions.ts';
import { denseMatrix, type FeatureMatrix, featureColumns } from '../core/features.ts';

/** Turns each row's scores into others. It may write over its argument. */
export type Curve = (scores: FeatureMatrix) => FeatureMatrix;

/** Where contributions cancel to less than this share of their size, rounding would decide the slope. */
const SMALLEST_STEP = 1e-7;

/** The score's values, moved just enough from its base to measure a slope. */
function endsOf([values, bases, ...contributions]: Terms): Float64Array {
  return values.map((value, row) => {
    const base = bases[row]!;
    const least = SMALLEST_STEP * contributions.reduce((sum, each) => sum + Math.abs(each[row]!), Math.abs(base));
    return Math.abs(value - base) < least ? base + least : value;
  });
}

/**
 * The terms of a curve's results. Each score's contributions are multiplied by the curve's slope from that score's base
 * to its value, so they still add up, and a straight line leaves them exact. The scores move one at a time, first in
 * their order and then in reverse.
 */
export function rescale(scores: readonly Terms[], curve: Curve): Terms[] {
  const rowCount = scores[0]![0].length;
  const at = (point: readonly Float64Array[]): Float64Array[] => featureColumns(curve(denseMatrix(point, rowCount)));
  const [bases, ends] = [scores.map(([, base]) => base), scores.map(endsOf)];
  const start = at(bases);
  const results = at(scores.map(([value]) => value)).map(
    (value, index): Terms => [value, start[index]!, ...scores[0]!.slice(2).map(() => new Float64Array(rowCount))],
  );
  for (const order of [[...scores.keys()], [...scores.keys()].reverse()]) {
    const point = [...bases];
    let before = start;
    for (const moved of order) {
      point[moved] = ends[moved]!;
      const after = at(point);
      for (const [index, result] of results.entries()) {
        for (let row = 0; row < rowCount; row++) {
          const rise = after[index]![row]! - before[index]![row]!;
          if (rise === 0) continue;
          const halfSlope = rise / (ends[moved]![row]! - bases[moved]![row]!) / 2;
          for (let term = 2; term < result.length; term++)
            result[term]![row]! += halfSlope * scores[moved]![term]![row]!;
        }
      }
      before = after;
    }
  }
  return results;
}
