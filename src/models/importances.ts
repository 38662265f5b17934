import type { Importances } from '../ml/core/predictor-contract.ts';
import { predictorOf, predictorsOf } from '../ml/core/predictor-of.ts';
import type { Transformer } from '../ml/index.ts';

/**
 * The mean over the estimators, the largest in size first. Features are matched by name, because a fold may lack a rare
 * category's. Of several predictors in one estimator, only the last is measured, and `measure` says so.
 */
export function importancesOf(estimators: readonly Transformer[], treeType = 'gain'): Importances | undefined {
  const all = estimators.flatMap((estimator) => predictorOf(estimator)?.importances?.(treeType) ?? []);
  if (all.length === 0) return undefined;
  const means = new Map<string, number>();
  for (const { name, importance } of all.flatMap(({ features }) => features))
    means.set(name, (means.get(name) ?? 0) + importance / all.length);
  const features = Array.from(means, ([name, importance]) => ({ name, importance }));
  const count = predictorsOf(estimators[0]!).length;
  return {
    measure: count > 1 ? `${all[0]!.measure}, in the last of ${count} models alone` : all[0]!.measure,
    features: features.sort((a, b) => Math.abs(b.importance) - Math.abs(a.importance)),
  };
}
