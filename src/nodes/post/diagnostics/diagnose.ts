import { higherIsBetter, readMetricRows } from '../../../ml/metrics/compute-metrics.ts';
import type { Threshold } from '../../../models/predictions.ts';
import type { ModelMetadata } from '../../../models/stored-model.ts';
import type { PredictionColumns, Scoring } from '../../../pipeline/definition.ts';
import type { StoredMetrics } from '../../../store/runs.ts';
import type { Table } from '../../../table/table.ts';
import { type Bootstrap, bootstrap } from './bootstrap.ts';
import { type ClassDiagnostics, diagnoseClasses } from './classes.ts';
import { diagnoseResiduals, type Residuals } from './residuals.ts';
import { baselineScores, foldScores, storedScores } from './scores.ts';
import { type Segments, segmentScores } from './segments.ts';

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
  /** The one that these predictions follow, which may be an earlier model's. */
  readonly threshold?: Threshold;
  readonly segments?: Segments;
  /** For the test rows. */
  readonly bootstrap?: Bootstrap;
  readonly classes?: ClassDiagnostics;
  readonly residuals?: Residuals;
}

interface Asked {
  readonly scoring: Scoring | undefined;
  readonly hasFolds: boolean;
  readonly isTest?: boolean;
  readonly segmentCol?: string;
}

function standardMetrics({ task, probabilityCol }: PredictionColumns): string[] {
  if (task === 'regression') return ['rmse', 'mae', 'r2'];
  return probabilityCol === undefined ? ['accuracy'] : ['accuracy', 'auc', 'logLoss'];
}

export async function diagnose(
  predictions: Table,
  { columns, summary, threshold, original, keys = [] }: ModelMetadata,
  { scoring: given, hasFolds, isTest, segmentCol }: Asked,
): Promise<Diagnostics> {
  const scoring = { ...columns, ...(given ?? { metrics: standardMetrics(columns) }) };
  const read = isTest || segmentCol || !given ? await readMetricRows(predictions, scoring.metrics, scoring) : undefined;
  const identifying = [...keys, original.name, given?.weightCol ?? []].flat();
  return {
    rows: await predictions.count(),
    weightCol: given?.weightCol,
    standard: given ? undefined : storedScores(read!.measure()),
    lowerIsBetter: scoring.metrics.filter((name) => !higherIsBetter(name)),
    baseline: summary?.prior && (await baselineScores(predictions, scoring, summary.prior, threshold)),
    folds: hasFolds ? await foldScores(predictions, scoring) : undefined,
    threshold,
    segments: segmentCol ? await segmentScores(read!, predictions, segmentCol) : undefined,
    bootstrap: isTest ? await bootstrap(read!, predictions, identifying) : undefined,
    ...(columns.task === 'regression'
      ? { residuals: await diagnoseResiduals(predictions, scoring) }
      : { classes: await diagnoseClasses(predictions, scoring, threshold) }),
  };
}
