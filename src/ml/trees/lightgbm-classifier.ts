import { listNames } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { param } from '../core/param.ts';
import { classifierParams } from '../core/predictor-params.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { NativeParams } from './lightgbm/native-params.ts';
import { checkLightGbmParams, lightGbmParams, lightGbmSettings } from './lightgbm-params.ts';
import type { Settings } from './training/settings.ts';
import { TreeClassifier } from './tree-estimators.ts';
import { TreeClassificationModel, type TreeClassifierState } from './tree-models.ts';

const BINARY_METRICS = ['binary_logloss', 'binary_error', 'auc', 'average_precision'] as const;
const MULTICLASS_METRICS = ['multi_logloss', 'multi_error', 'auc_mu'] as const;

const params = {
  ...classifierParams,
  objective: param.choice('The loss. It follows from the number of classes.', ['binary', 'multiclass']).optional(),
  metric: param
    .choice('The validation score. The default is the log loss.', [...BINARY_METRICS, ...MULTICLASS_METRICS])
    .optional(),
  isUnbalance: param.boolean('Whether two classes get the same total weight.').default(false),
  ...lightGbmParams,
};

export class LightGBMClassificationModel extends TreeClassificationModel<typeof params> {
  static {
    registerBuiltIn(LightGBMClassificationModel, 'LightGBMClassificationModel', params);
  }
}

/** LightGBM's boosted trees, for two classes or more. */
export class LightGBMClassifier extends TreeClassifier<typeof params, LightGBMClassificationModel> {
  static {
    registerBuiltIn(LightGBMClassifier, 'LightGBMClassifier', params);
  }

  protected override checkParams(): void {
    checkLightGbmParams(this.params);
  }

  protected settings(): Settings {
    const { metric, isUnbalance } = this.params;
    return { ...lightGbmSettings(this.params), metric: ['metric', metric], is_unbalance: ['isUnbalance', isUnbalance] };
  }

  protected override objective(numClasses: number): NativeParams {
    const { objective = numClasses === 2 ? 'binary' : 'multiclass', isUnbalance } = this.params;
    const metrics: readonly string[] = objective === 'binary' ? BINARY_METRICS : MULTICLASS_METRICS;
    const { metric = metrics[0]! } = this.params;
    if (objective === 'binary' && numClasses > 2) {
      throw new UserError(`objective is "binary", but there are ${numClasses} classes. Remove it.`);
    }
    if (objective !== 'binary' && isUnbalance) throw new UserError('isUnbalance is for "binary" alone. Use weightCol.');
    if (!metrics.includes(metric))
      throw new UserError(
        `metric "${metric}" does not suit the objective "${objective}". Choose from ${listNames(metrics)}.`,
      );
    return { objective, metric, num_class: objective === 'binary' ? 1 : numClasses };
  }

  protected createModel(state: TreeClassifierState): LightGBMClassificationModel {
    return new LightGBMClassificationModel(this.params, state);
  }
}
