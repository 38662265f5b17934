import { PredictionModel } from '../ml/core/prediction-model.ts';
import { predictorOf } from '../ml/core/predictor-of.ts';
import { type Importance, LinearRegressionModel, LogisticRegressionModel, type Transformer } from '../ml/index.ts';

export interface Importances {
  /** What the numbers are, for people. */
  readonly measure: string;
  /** The largest in size first. */
  readonly features: readonly Importance[];
}

/** The classifier or regressor of a fitted estimator, unless it is of a user's own kind. */
export function predictionModelOf(estimator: Transformer): PredictionModel | undefined {
  const stage = predictorOf(estimator)?.stage;
  return stage instanceof PredictionModel ? stage : undefined;
}

function measureOf(model: PredictionModel, treeType: string): [type: string, measure: string] {
  if (model instanceof LogisticRegressionModel && model.interceptVector.length > 1)
    return ['magnitude', 'mean size of the standardised coefficients'];
  if (model instanceof LogisticRegressionModel || model instanceof LinearRegressionModel)
    return ['signed', 'standardised coefficient'];
  return [treeType, treeType === 'gain' ? 'total gain' : 'number of splits'];
}

/** The mean over the estimators. They are matched by name, because a fold may lack a rare category's feature. */
export function importancesOf(estimators: readonly Transformer[], treeType = 'gain'): Importances | undefined {
  const models = estimators.flatMap((estimator) => predictionModelOf(estimator) ?? []);
  if (models.length === 0) return undefined;
  const [type, measure] = measureOf(models[0]!, treeType);
  const means = new Map<string, number>();
  for (const { name, importance } of models.flatMap((model) => model.importances(type)))
    means.set(name, (means.get(name) ?? 0) + importance / models.length);
  const features = Array.from(means, ([name, importance]) => ({ name, importance }));
  return { measure, features: features.sort((a, b) => Math.abs(b.importance) - Math.abs(a.importance)) };
}
