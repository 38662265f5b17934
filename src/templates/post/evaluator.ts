import { checkValue, refuseUnknown, rule } from '../../errors/options.ts';
import { checkMetricNames, computeMetrics } from '../../ml/metrics/compute-metrics.ts';
import { scoringFor, scoringOptions } from '../../nodes/model/scoring.ts';
import type { Context, Evaluate, EvaluateContext, EvaluatorOptions, Scoring } from '../../pipeline/definition.ts';
import type { Table } from '../../table/table.ts';

/** Computes named metrics. Without arguments, it reads `metrics` and `positiveLabel` from the params. */
export function evaluator(metrics?: readonly string[], options: EvaluatorOptions = {}): Evaluate {
  const namesOf = ({ params }: Context): readonly string[] => metrics ?? params.metrics;
  function scoring(context: EvaluateContext): Scoring {
    return {
      ...scoringFor(context.columns, scoringOptions(options, context)),
      // A getter, so that a study, which takes only the rest, does not come to depend on the param.
      get metrics(): readonly string[] {
        return namesOf(context);
      },
    };
  }
  function evaluate(predictions: Table, context: EvaluateContext): Promise<Record<string, number>> {
    const { metrics: names, ...how } = scoring(context);
    return computeMetrics(predictions, names, { ...context.columns, ...how });
  }
  const check: Evaluate['check'] = (context, task) => {
    refuseUnknown(options, ['positiveLabel', 'weightCol', 'segmentCol']);
    if (options.segmentCol !== undefined) checkValue('segmentCol', rule.column, options.segmentCol);
    checkMetricNames(namesOf(context), task);
  };
  return Object.assign(evaluate, { check, scoring, options });
}
