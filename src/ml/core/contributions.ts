import { UserError } from '../../errors/user-error.ts';
import type { Column } from '../../table/schema.ts';
import type { FeatureMatrix } from './features.ts';
import type { Link } from './link.ts';

/** How raw scores become a model's output. A regressor's may be the `log` or the signed `sqrt` of its prediction. */
export type Scale = Link | 'log' | 'sqrt';

/** One score of a batch of rows: its value, its base, and each group's contribution to the difference. */
export type Terms = [value: Float64Array, base: Float64Array, ...contributions: Float64Array[]];

/** The group that each feature counts towards, and how many groups there are. */
export interface Groups {
  readonly of: Int32Array;
  readonly count: number;
}

/** How a predictor splits its raw scores among its features. */
export interface Contributions {
  readonly scale: Scale;
  /** About how many steps a row takes. */
  readonly work: number;
  /** What a reader must know of the numbers. */
  readonly remark?: string;
  /** Gives the terms of a regressor's raw score, or of each class's. */
  split(features: FeatureMatrix, groups: Groups): Terms[];
}

export type ContributionsOf = (features: Column) => Contributions | Promise<Contributions>;

/** A model that has no explanations, whatever the rows. */
export class Unexplainable extends UserError {
  constructor(stageName: string, reason: string) {
    super(`${stageName} cannot be explained: ${reason} permutationImportances() measures the inputs of any model.`);
  }
}

export function zeroTerms(rowCount: number, { count }: Groups): Terms {
  return Array.from({ length: count + 2 }, () => new Float64Array(rowCount)) as Terms;
}

/** The terms of `total` minus a score, as for the other of two classes. */
export function complement(terms: Terms, total: number): Terms {
  return terms.map((values, term) => values.map((value) => (term < 2 ? total : 0) - value)) as Terms;
}

/** Visits every number that a matrix stores, in no set order. */
export function forEachEntry(
  matrix: FeatureMatrix,
  visit: (row: number, feature: number, value: number) => void,
): void {
  const { rowCount, size, values } = matrix;
  for (let row = 0; row < rowCount; row++) {
    if (matrix.layout === 'dense') for (let at = 0; at < size; at++) visit(row, at, values[at * rowCount + row]!);
    else
      for (let at = matrix.offsets[row]!; at < matrix.offsets[row + 1]!; at++)
        visit(row, matrix.indices[at]!, values[at]!);
  }
}
