import { UserError } from '../../errors/user-error.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { denseItem } from '../../table/vector.ts';

export interface Thresholds {
  readonly threshold: number;
  readonly thresholds: readonly number[] | undefined;
}

export function checkThresholds({ threshold, thresholds }: Thresholds, numClasses: number): void {
  if (thresholds && thresholds.length !== numClasses) {
    throw new UserError(`thresholds has ${thresholds.length} values for ${numClasses} classes. Give one for each.`);
  }
  if (threshold === 0.5) return;
  if (thresholds) throw new UserError('both threshold and thresholds are set. Keep one.');
  if (numClasses > 2) throw new UserError(`threshold is for two classes, but there are ${numClasses}. Use thresholds.`);
}

/**
 * The index of the predicted class. A tie goes to the negative class of two, and else to the lowest index. It is null
 * where the probabilities are missing.
 */
export function decide(params: Thresholds, probability: Sql, numClasses: number, positiveIndex: number): Sql {
  checkThresholds(params, numClasses);
  const { threshold, thresholds } = params;
  const scores = Array.from({ length: numClasses }, (_, index) =>
    thresholds ? sql`${denseItem(probability, index)} / ${thresholds[index]}` : denseItem(probability, index),
  );
  const index =
    numClasses === 2 && !thresholds
      ? sql`CASE WHEN ${scores[positiveIndex]} > ${threshold} THEN ${positiveIndex} ELSE ${1 - positiveIndex} END`
      : sql`list_position([${sql.join(scores)}], greatest(${sql.join(scores)})) - 1`;
  return sql`CASE WHEN NOT isnan(${scores[0]}) THEN ${index} END`;
}
