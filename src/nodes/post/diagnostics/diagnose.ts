import { higherIsBetter } from '../../../ml/metrics/compute-metrics.ts';
import type { ModelMetadata } from '../../../models/stored-model.ts';
import type { PredictionColumns, Scoring } from '../../../pipeline/definition.ts';
import type { StoredMetrics } from '../../../store/runs.ts';
import type { Table } from '../../../table/table.ts';
import { type ClassDiagnostics, diagnoseClasses } from './classes.ts';
import { diagnoseResiduals, type Residuals } from './residuals.ts';
import { baselineScores, foldScores, score } from './scores.ts';

/** All that the report shows of one split's predictions. Its size does not grow with the rows. */
export interface Diagnostics {
  readonly rows: number;
  /** The weight with which the metrics and the charts count each row. */
  readonly weightCol?: string;
  /** Present where `evaluate` is the user's own, whose metrics cannot be had for a baseline or a fold. */
  readonly standard?: StoredMetrics;
  /** Of the built-in metrics here, those that are losses. */
  readonly lowerIsBetter: readonly string[];
  readonly baseline?: StoredMetrics;
  readonly folds?: readonly { readonly fold: number; readonly metrics: StoredMetrics }[];
  readonly classes?: ClassDiagnostics;
  readonly residuals?: Residuals;
}

function standardMetrics({ task, probabilityCol }: PredictionColumns): string[] {
  if (task === 'regression') return ['rmse', 'mae', 'r2'];
  return probabilityCol === undefined ? ['accuracy'] : ['accuracy', 'auc', 'logLoss'];
}

export async function diagnose(
  predictions: Table,
  { columns, summary }: ModelMetadata,
  { scoring: given, hasFolds }: { readonly scoring: Scoring | undefined; readonly hasFolds: boolean },
): Promise<Diagnostics> {
  const scoring = { ...columns, ...(given ?? { metrics: standardMetrics(columns) }) };
  return {
    rows: await predictions.count(),
    weightCol: given?.weightCol,
    standard: given ? undefined : await score(predictions, scoring),
    lowerIsBetter: scoring.metrics.filter((name) => !higherIsBetter(name)),
    baseline: summary?.prior && (await baselineScores(predictions, scoring, summary.prior)),
    folds: hasFolds ? await foldScores(predictions, scoring) : undefined,
    ...(columns.task === 'regression'
      ? { residuals: await diagnoseResiduals(predictions, scoring) }
      : { classes: await diagnoseClasses(predictions, scoring) }),
  };
}
