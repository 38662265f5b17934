import { unknownName } from '../errors/unknown-name.ts';
import { checkMetricNames, computeMetrics } from '../ml/metrics/compute-metrics.ts';
import type { Context, Evaluate, EvaluateContext, Scoring } from '../pipeline/definition.ts';
import { positiveIndex } from '../stages/positive-label.ts';
import type { Table } from '../table/table.ts';

export interface EvaluatorOptions {
  /** The class that precision, recall and the like are about, in its own spelling. Class 1 by default. */
  readonly positiveLabel?: string | number | boolean;
  readonly weightCol?: string;
}

const OPTIONS = ['positiveLabel', 'weightCol'];

/** Computes named metrics. Without arguments, it reads `metrics` and `positiveLabel` from the params. */
export function evaluator(metrics?: readonly string[], options: EvaluatorOptions = {}): Evaluate {
  const namesOf = ({ params }: Context): readonly string[] => metrics ?? params.metrics;
  function scoring(context: EvaluateContext): Scoring {
    const { columns, params } = context;
    const positiveLabel = options.positiveLabel ?? ('positiveLabel' in params ? params.positiveLabel : undefined);
    return {
      metrics: namesOf(context),
      weightCol: options.weightCol,
      positiveIndex: positiveIndex(positiveLabel, columns.classes),
    };
  }
  function evaluate(predictions: Table, context: EvaluateContext): Promise<Record<string, number>> {
    const { metrics: names, ...how } = scoring(context);
    return computeMetrics(predictions, names, { ...context.columns, ...how });
  }
  const check: Evaluate['check'] = (context, task) => {
    for (const key of Object.keys(options)) if (!OPTIONS.includes(key)) throw unknownName('option', key, OPTIONS);
    checkMetricNames(namesOf(context), task);
  };
  return Object.assign(evaluate, { check, scoring });
}
