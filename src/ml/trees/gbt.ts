import { type ParamValues, param } from '../core/param.ts';
import { classifierParams, predictorParams } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { sparkTreeParams, sparkTreeSettings } from './spark-params.ts';
import type { Settings } from './training/settings.ts';
import { TreeClassifier, TreeRegressor } from './tree-estimators.ts';
import { TreeClassificationModel, TreeRegressionModel } from './tree-models.ts';
import { earlyStoppingParams, GREATEST_INT } from './tree-params.ts';

const gbtParams = {
  maxIter: param.integer('The number of boosting iterations.', { min: 1, max: GREATEST_INT }).default(20),
  stepSize: param.number('The factor on each tree.', { above: 0, max: 1 }).default(0.1),
  ...earlyStoppingParams,
  ...sparkTreeParams,
};

const classifierSpecs = {
  ...classifierParams,
  lossType: param.choice('The loss.', ['logistic']).default('logistic'),
  ...gbtParams,
};

const regressorSpecs = {
  ...predictorParams,
  lossType: param.choice('The loss.', ['squared', 'absolute']).default('squared'),
  ...gbtParams,
};

function gbtSettings(params: ParamValues<typeof gbtParams>, featureCount: number): Settings {
  return {
    ...sparkTreeSettings(params, featureCount, { autoStrategy: 'all', rowShare: params.subsamplingRate }),
    num_iterations: ['maxIter', params.maxIter],
    learning_rate: ['stepSize', params.stepSize],
    early_stopping_round: ['earlyStoppingRound', params.earlyStoppingRound],
    early_stopping_min_delta: ['improvementTolerance', params.improvementTolerance],
  };
}

export class GBTClassificationModel extends TreeClassificationModel<typeof classifierSpecs> {
  static {
    registerBuiltIn(GBTClassificationModel, 'GBTClassificationModel', classifierSpecs);
  }
}

/** Boosted trees on LightGBM, with Spark's params. */
export class GBTClassifier extends TreeClassifier<typeof classifierSpecs, GBTClassificationModel> {
  static {
    registerBuiltIn(GBTClassifier, 'GBTClassifier', classifierSpecs);
  }

  protected readonly modelClass = GBTClassificationModel;

  protected settings(featureCount: number): Settings {
    return gbtSettings(this.params, featureCount);
  }
}

export class GBTRegressionModel extends TreeRegressionModel<typeof regressorSpecs> {
  static {
    registerBuiltIn(GBTRegressionModel, 'GBTRegressionModel', regressorSpecs);
  }
}

/** Boosted trees on LightGBM, with Spark's params. */
export class GBTRegressor extends TreeRegressor<typeof regressorSpecs, GBTRegressionModel> {
  static {
    registerBuiltIn(GBTRegressor, 'GBTRegressor', regressorSpecs);
  }

  protected readonly modelClass = GBTRegressionModel;

  protected settings(featureCount: number): Settings {
    const isSquared = this.params.lossType === 'squared';
    return {
      ...gbtSettings(this.params, featureCount),
      objective: ['lossType', isSquared ? 'regression' : 'regression_l1'],
      metric: ['lossType', isSquared ? 'l2' : 'l1'],
    };
  }
}
