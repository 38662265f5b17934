import { classValue } from '../../../ml/core/classes.ts';
import { computeMetrics } from '../../../ml/metrics/compute-metrics.ts';
import type { Threshold } from '../../../models/predictions.ts';
import type { Prior } from '../../../models/stored-model.ts';
import type { PredictionColumns, Scoring } from '../../../pipeline/definition.ts';
import type { StoredMetrics } from '../../../store/runs.ts';
import { type Sql, sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { denseVector } from '../../../table/vector.ts';

export type Measure = Omit<PredictionColumns, 'positiveLabel'> & Scoring;

export function weightOf({ weightCol }: Measure): Sql {
  return weightCol === undefined ? sql`1` : sql`${sql.id(weightCol)}::DOUBLE`;
}

export function storedNumber(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

export function storedScores(values: Record<string, number>): StoredMetrics {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, storedNumber(value)]));
}

async function score(predictions: Table, measure: Measure): Promise<StoredMetrics> {
  return storedScores(await computeMetrics(predictions, measure.metrics, measure));
}

/** The scores of giving every row the prior: the mean, or the classes' shares and the class that those predict. */
export function baselineScores(
  predictions: Table,
  measure: Measure,
  prior: Prior,
  threshold?: Threshold,
): Promise<StoredMetrics> {
  const labels = predictions.select({ label: sql.id(measure.labelCol), weight: weightOf(measure) });
  const constant = { ...measure, labelCol: 'label', predictionCol: 'prediction', weightCol: 'weight' };
  if ('mean' in prior) return score(labels.withColumn('prediction', sql`${prior.mean}::DOUBLE`), constant);
  const { shares } = prior;
  const positive = threshold && measure.classes!.indexOf(threshold.positiveLabel);
  const predicted =
    positive === undefined
      ? shares.indexOf(Math.max(...shares))
      : shares[positive]! > threshold!.value
        ? positive
        : 1 - positive;
  const meta = { vector: { layout: 'dense', size: shares.length } } as const;
  // Rows of one class are all alike here, so one weighted row stands for them.
  const classes = labels
    .groupBy('label')
    .agg({ weight: sql`sum(weight)::DOUBLE` })
    .orderBy('label')
    .withColumns([
      { name: 'prediction', value: classValue(measure, sql`${predicted}`) },
      { name: 'probability', value: denseVector(shares.map((share) => sql`${share}::DOUBLE`)), meta },
    ]);
  return score(classes, { ...constant, probabilityCol: 'probability' });
}

export async function foldScores(
  predictions: Table,
  measure: Measure,
): Promise<{ fold: number; metrics: StoredMetrics }[]> {
  const scores = [];
  for (const { fold } of await predictions.select('fold').distinct().orderBy('fold').toRows())
    scores.push({ fold, metrics: await score(predictions.filter(sql`fold = ${fold}`), measure) });
  return scores;
}
