import { listNames, UserError } from '../../errors/user-error.ts';
import { type ParamValues, param } from '../core/param.ts';
import { classifierParams, predictorParams } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { NativeParams } from './lightgbm/native-params.ts';
import type { Settings } from './training/settings.ts';
import { TreeClassifier, TreeRegressor } from './tree-estimators.ts';
import { TreeClassificationModel, TreeRegressionModel } from './tree-models.ts';
import { earlyStoppingParams, GREATEST_INT, MOST_LEAVES, treeParams } from './tree-params.ts';

const COUNT = { min: 0, max: GREATEST_INT };
const FRACTION = { above: 0, max: 1 };

/** SynapseML's names, with LightGBM's defaults. */
const lightGbmParams = {
  numIterations: param.integer('The number of boosting iterations.', { ...COUNT, min: 1 }).default(100),
  learningRate: param.number('The factor on each tree.', { above: 0 }).default(0.1),
  numLeaves: param.integer('The most leaves of a tree.', { min: 2, max: MOST_LEAVES }).default(31),
  maxDepth: param
    .integer('The most levels of splits in a tree. -1 and 0 mean no limit.', { ...COUNT, min: -1 })
    .default(-1),
  maxBin: param.integer("The most bins of a feature's values.", { ...COUNT, min: 2 }).default(255),
  minDataInLeaf: param.integer('The fewest training rows in a leaf.', COUNT).default(20),
  minSumHessianInLeaf: param.number('The least sum of hessians in a leaf.', { min: 0 }).default(1e-3),
  minGainToSplit: param.number('The least gain of a split.', { min: 0 }).default(0),
  lambdaL1: param.number("The L1 penalty on leaves' values.", { min: 0 }).default(0),
  lambdaL2: param.number("The L2 penalty on leaves' values.", { min: 0 }).default(0),
  baggingFraction: param.number('The share of the rows that a tree sees. It needs baggingFreq.', FRACTION).default(1),
  baggingFreq: param.integer('The iterations from one draw of rows to the next. 0 draws none.', COUNT).default(0),
  featureFraction: param.number('The share of the features that a tree sees.', FRACTION).default(1),
  boostingType: param.choice('How the trees are combined.', ['gbdt', 'goss', 'dart', 'rf']).default('gbdt'),
  ...earlyStoppingParams,
  ...treeParams,
};

type LightGbmParams = ParamValues<typeof lightGbmParams>;

function checkLightGbmParams(params: LightGbmParams): void {
  const { boostingType, earlyStoppingRound, baggingFraction, baggingFreq, featureFraction } = params;
  const isBagged = baggingFraction < 1 && baggingFreq > 0;
  if (boostingType === 'dart' && earlyStoppingRound > 0) {
    throw new UserError('"dart" rescales its earlier trees, so it cannot stop early. Remove earlyStoppingRound.');
  }
  if (boostingType === 'goss' && isBagged) throw new UserError('"goss" draws its own rows. Remove baggingFraction.');
  if (boostingType === 'rf' && !isBagged && featureFraction === 1) {
    throw new UserError('"rf" needs trees that differ. Set baggingFraction and baggingFreq, or featureFraction.');
  }
}

function lightGbmSettings(params: LightGbmParams): Settings {
  const of = (name: Exclude<keyof LightGbmParams, keyof typeof treeParams>): Settings[string] => [name, params[name]];
  const isGoss = params.boostingType === 'goss';
  return {
    num_iterations: of('numIterations'),
    learning_rate: of('learningRate'),
    num_leaves: of('numLeaves'),
    max_depth: of('maxDepth'),
    max_bin: of('maxBin'),
    min_data_in_leaf: of('minDataInLeaf'),
    min_sum_hessian_in_leaf: of('minSumHessianInLeaf'),
    min_gain_to_split: of('minGainToSplit'),
    lambda_l1: of('lambdaL1'),
    lambda_l2: of('lambdaL2'),
    bagging_fraction: of('baggingFraction'),
    bagging_freq: of('baggingFreq'),
    feature_fraction: of('featureFraction'),
    boosting: ['boostingType', isGoss ? 'gbdt' : params.boostingType],
    data_sample_strategy: ['boostingType', isGoss ? 'goss' : 'bagging'],
    early_stopping_round: of('earlyStoppingRound'),
    early_stopping_min_delta: of('improvementTolerance'),
  };
}

const BINARY_METRICS = ['binary_logloss', 'binary_error', 'auc', 'average_precision'] as const;
const MULTICLASS_METRICS = ['multi_logloss', 'multi_error', 'auc_mu'] as const;

const classifierSpecs = {
  ...classifierParams,
  objective: param.choice('The loss. It follows from the number of classes.', ['binary', 'multiclass']).optional(),
  metric: param
    .choice('The validation score. The default is the log loss.', [...BINARY_METRICS, ...MULTICLASS_METRICS])
    .optional(),
  isUnbalance: param.boolean('Whether two classes get the same total weight.').default(false),
  ...lightGbmParams,
};

export class LightGBMClassificationModel extends TreeClassificationModel<typeof classifierSpecs> {
  static {
    registerBuiltIn(LightGBMClassificationModel, 'LightGBMClassificationModel', classifierSpecs);
  }
}

/** LightGBM's boosted trees, for two classes or more. */
export class LightGBMClassifier extends TreeClassifier<typeof classifierSpecs, LightGBMClassificationModel> {
  static {
    registerBuiltIn(LightGBMClassifier, 'LightGBMClassifier', classifierSpecs);
  }

  protected readonly modelClass = LightGBMClassificationModel;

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
}

/** The losses that have one name as an objective and as a metric. */
const LOSSES = ['quantile', 'huber', 'fair', 'mape', 'poisson', 'gamma', 'tweedie'] as const;
const METRIC_NAMES: Readonly<Record<string, string>> = { regression: 'l2', regression_l1: 'l1' };

const regressorSpecs = {
  ...predictorParams,
  objective: param.choice('The loss.', ['regression', 'regression_l1', ...LOSSES]).default('regression'),
  metric: param
    .choice('The validation score. The default is the loss.', ['l2', 'mse', 'rmse', 'l1', 'mae', 'r2', ...LOSSES])
    .optional(),
  alpha: param.number('The quantile to predict, or the width of the Huber loss.', { above: 0 }).default(0.9),
  tweedieVariancePower: param.number('From Poisson at 1 towards gamma at 2.', { min: 1, below: 2 }).default(1.5),
  ...lightGbmParams,
};

export class LightGBMRegressionModel extends TreeRegressionModel<typeof regressorSpecs> {
  static {
    registerBuiltIn(LightGBMRegressionModel, 'LightGBMRegressionModel', regressorSpecs);
  }
}

/** LightGBM's boosted trees, for a mean, a median or another quantile. */
export class LightGBMRegressor extends TreeRegressor<typeof regressorSpecs, LightGBMRegressionModel> {
  static {
    registerBuiltIn(LightGBMRegressor, 'LightGBMRegressor', regressorSpecs);
  }

  protected readonly modelClass = LightGBMRegressionModel;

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
}
