import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Table } from '../../table/table.ts';
import { type ClassColumns, readClassOutcomes } from './class-outcomes.ts';
import { precisionAt, type Ranking, rank } from './ranking.ts';

export interface CurveOptions extends Partial<Omit<ClassColumns, 'predictionCol'>> {
  /** Thins the curve to at most this many points, spaced evenly along it. By default every distinct score has one. */
  readonly maxPoints?: number;
}

/** Rows that score at least `threshold` count as positive. */
export interface RocPoint {
  readonly threshold: number;
  readonly falsePositiveRate: number;
  readonly truePositiveRate: number;
}

export interface PrPoint {
  readonly threshold: number;
  readonly recall: number;
  readonly precision: number;
}

/** The first threshold in each equal stretch of the ROC curve, and the last of all. */
function keptThresholds({ truePositives, falsePositives, positives, negatives }: Ranking, most: number): number[] {
  const all = Array.from(truePositives.keys());
  if (all.length <= most) return all;
  const stretch = (at: number): number =>
    Math.floor(((truePositives[at]! / positives + falsePositives[at]! / negatives) / 2) * (most - 1));
  return all.filter((at) => at === all.length - 1 || (most > 1 && (at === 0 || stretch(at) > stretch(at - 1))));
}

/** `point` is asked first for position -1, where no row is positive yet. */
async function curve<Point>(
  table: Table,
  options: CurveOptions,
  point: (ranking: Ranking, at: number) => Point,
): Promise<Point[]> {
  const { labelCol = 'label', probabilityCol = 'probability', maxPoints = Infinity } = options;
  if (!(maxPoints >= 2)) throw new UserError(`maxPoints must be at least 2, not ${maxPoints}.`);
  const outcomes = await readClassOutcomes(table, { ...options, labelCol, probabilityCol }, ['scores']);
  const ranking = rank(outcomes, outcomes.positiveIndex);
  if (ranking.positives === 0 || ranking.negatives === 0) {
    warn(
      'undefinedMetric',
      `the curve is empty, because it needs rows both of class ${outcomes.positiveIndex} and of another.`,
    );
    return [];
  }
  return [-1, ...keptThresholds(ranking, Math.floor(maxPoints) - 1)].map((at) => point(ranking, at));
}

/** The ROC curve of one class against the rest, from (0, 0) to (1, 1). */
export function rocCurve(table: Table, options: CurveOptions = {}): Promise<RocPoint[]> {
  return curve(table, options, ({ thresholds, truePositives, falsePositives, positives, negatives }, at) => ({
    threshold: thresholds[at] ?? Infinity,
    falsePositiveRate: (falsePositives[at] ?? 0) / negatives,
    truePositiveRate: (truePositives[at] ?? 0) / positives,
  }));
}

/** The precision-recall curve. As in Spark, it starts at recall 0 with the precision of the highest score. */
export function prCurve(table: Table, options: CurveOptions = {}): Promise<PrPoint[]> {
  return curve(table, options, (ranking, at) => ({
    threshold: ranking.thresholds[at] ?? Infinity,
    recall: (ranking.truePositives[at] ?? 0) / ranking.positives,
    precision: precisionAt(ranking, Math.max(at, 0)),
  }));
}
