import { UserError } from '../../errors/user-error.ts';
import { param } from '../core/param.ts';
import { predictorParams } from '../core/predictor-params.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { TreeState } from './fitted-trees.ts';
import { checkLightGbmParams, lightGbmParams, lightGbmSettings } from './lightgbm-params.ts';
import type { Settings } from './training/settings.ts';
import { TreeRegressor } from './tree-estimators.ts';
import { TreeRegressionModel } from './tree-models.ts';

/** The losses that have one name as an objective and as a metric. */
const LOSSES = ['quantile', 'huber', 'fair', 'mape', 'poisson', 'gamma', 'tweedie'] as const;
const METRIC_NAMES: Readonly<Record<string, string>> = { regression: 'l2', regression_l1: 'l1' };

const params = {
  ...predictorParams,
  objective: param.choice('The loss.', ['regression', 'regression_l1', ...LOSSES]).default('regression'),
  metric: param
    .choice('The validation score. The default is the loss.', ['l2', 'mse', 'rmse', 'l1', 'mae', 'r2', ...LOSSES])
    .optional(),
  alpha: param.number('The quantile to predict, or the width of the Huber loss.', { above: 0 }).default(0.9),
  tweedieVariancePower: param.number('From Poisson at 1 towards gamma at 2.', { min: 1, below: 2 }).default(1.5),
  ...lightGbmParams,
};

export class LightGBMRegressionModel extends TreeRegressionModel<typeof params> {
  static {
    registerBuiltIn(LightGBMRegressionModel, 'LightGBMRegressionModel', params);
  }
}

/** LightGBM's boosted trees, for a mean, a median or another quantile. */
export class LightGBMRegressor extends TreeRegressor<typeof params, LightGBMRegressionModel> {
  static {
    registerBuiltIn(LightGBMRegressor, 'LightGBMRegressor', params);
  }

  protected override checkParams(): void {
    checkLightGbmParams(this.params);
    const { objective, alpha } = this.params;
    if (objective === 'quantile' && alpha >= 1)
      throw new UserError(`alpha must be below 1 for a quantile, but is ${alpha}.`);
  }

  protected settings(): Settings {
    const { objective, metric = METRIC_NAMES[objective] ?? objective, alpha, tweedieVariancePower } = this.params;
    return {
      ...lightGbmSettings(this.params),
      objective: ['objective', objective],
      metric: ['metric', metric],
      alpha: ['alpha', alpha],
      tweedie_variance_power: ['tweedieVariancePower', tweedieVariancePower],
    };
  }

  protected createModel(state: TreeState): LightGBMRegressionModel {
    return new LightGBMRegressionModel(this.params, state);
  }
}
