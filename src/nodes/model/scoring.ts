import { findClass, positiveIndexOf } from '../../ml/core/classes.ts';
import type {
  Context,
  EvaluateContext,
  PredictionColumns,
  Scoring,
  ScoringOptions,
} from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';

// How a pipeline's predictions are scored. The fit, tuning, evaluation and promotion all ask here.

/** The evaluator's options. The positive class may also come from the params. */
export function scoringOptions(options: ScoringOptions | undefined, { params }: Context): ScoringOptions {
  const positiveLabel = options?.positiveLabel ?? ('positiveLabel' in params ? params.positiveLabel : undefined);
  return { positiveLabel: positiveLabel ?? undefined, weightCol: options?.weightCol };
}

export function scoringOptionsOf(scope: Scope): ScoringOptions {
  const evaluate = scope.session.code.definition.post?.evaluate;
  return scoringOptions(evaluate?.options, scope.context());
}

/** The options for one model. It refuses a positive class that the model lacks. */
export function scoringFor(
  columns: PredictionColumns,
  { positiveLabel, weightCol }: ScoringOptions,
): ScoringOptions & { positiveLabel?: string } {
  if (positiveLabel === undefined) return { positiveLabel: columns.positiveLabel, weightCol };
  const { classes = [] } = columns;
  return { positiveLabel: classes[positiveIndexOf({ classes }, positiveLabel)], weightCol };
}

/** Like `scoringFor`, but ignores a `positiveLabel` that is no class, which may be meant for a user's own code. */
export function scoringOf(scope: Scope, columns: PredictionColumns): ReturnType<typeof scoringFor> {
  const { positiveLabel, weightCol } = scoringOptionsOf(scope);
  const isClass = positiveLabel !== undefined && findClass(columns.classes ?? [], positiveLabel) >= 0;
  return scoringFor(columns, { positiveLabel: isClass ? positiveLabel : undefined, weightCol });
}

/** The weight and the positive class with which `evaluate` scores the validation rows. */
export function evaluatorScoring(scope: Scope, columns: PredictionColumns): Omit<Scoring, 'metrics'> {
  const context = scope.context({ columns, dataType: 'val' }) as EvaluateContext;
  const {
    weightCol,
    positiveLabel = columns.positiveLabel,
    positiveIndex,
  }: Omit<Scoring, 'metrics'> = scope.session.code.definition.post?.evaluate.scoring?.(context) ??
  scoringFor(columns, scoringOptionsOf(scope));
  return { weightCol, positiveLabel, positiveIndex };
}

/** The columns that predictions keep for scoring: the model's weight, and the evaluator's weight and segment. */
export function scoringColumns(scope: Scope, model: { readonly weightCol?: string }): string[] {
  const options = scope.session.code.definition.post?.evaluate.options;
  return [model.weightCol, options?.weightCol, options?.segmentCol].filter((name) => name !== undefined);
}
