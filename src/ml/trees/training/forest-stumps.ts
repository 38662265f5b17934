import { parseForest } from '../forest.ts';
import { Booster } from '../lightgbm/booster.ts';
import type { CApi } from '../lightgbm/c-api.ts';
import type { Dataset } from '../lightgbm/dataset.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';

/** The score that LightGBM starts each output from, which is all that boosting gives when it may not split. */
function priors(api: CApi, train: Dataset, params: NativeParams): number[] {
  const booster = Booster.create(api, train, { ...params, boosting: 'gbdt', min_gain_to_split: 1e300 });
  try {
    booster.grow();
    return parseForest(booster.toText()).trees.map(({ leafValues }) => leafValues[0]!);
  } finally {
    booster.free();
  }
}

/**
 * LightGBM adds the prior to each tree of a random forest, except to one that found no split. Such a tree would pull
 * every prediction towards zero: a label that is always 5 would be predicted as 0.
 */
export function repairStumps(api: CApi, booster: Booster, train: Dataset, params: NativeParams): void {
  if (params.boosting !== 'rf' || params.boost_from_average === false) return;
  const { trees, outputCount } = parseForest(booster.toText());
  const stumps = trees.flatMap(({ splits }, index) => (splits.length === 0 ? [index] : []));
  if (stumps.length === 0) return;
  const values = priors(api, train, params);
  for (const tree of stumps) booster.setLeafValue(tree, 0, values[tree % outputCount]!);
}
