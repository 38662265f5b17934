import { UserError, unknownName } from '../../../errors/user-error.ts';
import type { FeatureSpace } from '../../core/features.ts';
import type { ParamValues } from '../../core/param.ts';
import { type NativeParams, resolveNativeParams } from '../lightgbm/native-params.ts';
import type { TreeSpecs } from '../tree-params.ts';

/** The native params that a stage decides, each with the stage's own name for it, which messages show. */
export type Settings = Readonly<Record<string, readonly [ownName: string, value: NativeParams[string]]>>;

function categoricalFeatures(params: ParamValues<TreeSpecs>, space: FeatureSpace): number[] {
  const named = params.categoricalSlotNames.map((name) => {
    const index = space.names?.indexOf(name) ?? -1;
    if (index < 0) throw unknownName('feature in categoricalSlotNames', name, space.names ?? []);
    return index;
  });
  const odd = params.categoricalSlotIndexes.find((index) => !Number.isInteger(index) || index >= space.size);
  if (odd !== undefined) {
    throw new UserError(`categoricalSlotIndexes has ${odd}, but the features' positions are 0 to ${space.size - 1}.`);
  }
  const detected = (params.detectCategorical && space.categorical) || [];
  return [...new Set([...detected, ...named, ...params.categoricalSlotIndexes])].sort((a, b) => a - b);
}

/** All that a stage asks of LightGBM, but for the objective's classes. The features are unknown before a fit. */
export async function nativeParamsOf(
  params: ParamValues<TreeSpecs>,
  own: Settings,
  space: FeatureSpace | undefined,
): Promise<NativeParams> {
  const categorical = space ? categoricalFeatures(params, space) : [];
  const settings = Object.entries<Settings[string]>({
    ...own,
    seed: ['seed', params.seed],
    categorical_feature: ['categoricalSlotNames', categorical.length > 0 ? categorical : undefined],
  });
  const twins = Object.fromEntries(settings.map(([native, [ownName]]) => [native, ownName]));
  const extra = await resolveNativeParams(params.nativeParams, twins);
  return {
    objective: 'regression',
    metric: 'l2',
    deterministic: true,
    ...Object.fromEntries(settings.map(([native, [, value]]) => [native, value])),
    ...extra,
  };
}

const MANY_ROWS = 100_000;
const FEW_FEATURES = 100;

/** The params that depend on the size of the training data. */
export function paramsForSize(params: NativeParams, rowCount: number, featureCount: number): NativeParams {
  if (Number(params.bagging_freq) > 0 && Number(params.bagging_fraction) * rowCount < 1) {
    throw new UserError(
      `a tree's sample of the ${rowCount} training rows would be empty. Use more rows, or sample more.`,
    );
  }
  // Left alone, LightGBM times both ways of summing its histograms, so the model could depend on the machine's load.
  // By column, the thread count cannot change a sum. By row is faster on a long and narrow table.
  const byRow =
    params.force_row_wise ?? (!params.force_col_wise && rowCount >= MANY_ROWS && featureCount <= FEW_FEATURES);
  return {
    force_row_wise: byRow,
    force_col_wise: params.force_col_wise || !byRow,
    // Every tree reserves memory for all the leaves that it may have.
    num_leaves: Math.min(Number(params.num_leaves), Math.max(2, rowCount)),
  };
}
