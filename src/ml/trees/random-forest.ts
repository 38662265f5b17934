import { type ParamValues, param } from '../core/param.ts';
import { classifierParams, predictorParams } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { NativeParams } from './lightgbm/native-params.ts';
import { sparkTreeParams, sparkTreeSettings } from './spark-params.ts';
import type { Settings } from './training/settings.ts';
import { TreeClassifier, TreeRegressor } from './tree-estimators.ts';
import { TreeClassificationModel, TreeRegressionModel } from './tree-models.ts';
import { GREATEST_INT } from './tree-params.ts';

const forestParams = {
  numTrees: param.integer('The number of trees.', { min: 1, max: GREATEST_INT }).default(20),
  ...sparkTreeParams,
};
const classifierSpecs = { ...classifierParams, ...forestParams };
const regressorSpecs = { ...predictorParams, ...forestParams };

function forestSettings(params: ParamValues<typeof forestParams>, featureCount: number, subset: string): Settings {
  const { numTrees, subsamplingRate } = params;
  // Spark draws rows with replacement, and LightGBM without. This is the share of the rows that Spark's draw holds.
  const rowShare = 1 - Math.exp(-subsamplingRate);
  return {
    ...sparkTreeSettings(params, featureCount, { autoStrategy: numTrees === 1 ? 'all' : subset, rowShare }),
    num_iterations: ['numTrees', numTrees],
    boosting: ['boostingType of a LightGBM stage', 'rf'],
  };
}

export class RandomForestClassificationModel extends TreeClassificationModel<typeof classifierSpecs> {
  static {
    registerBuiltIn(RandomForestClassificationModel, 'RandomForestClassificationModel', classifierSpecs);
  }
}

/** A random forest on LightGBM, with Spark's params. */
export class RandomForestClassifier extends TreeClassifier<typeof classifierSpecs, RandomForestClassificationModel> {
  static {
    registerBuiltIn(RandomForestClassifier, 'RandomForestClassifier', classifierSpecs);
  }

  protected readonly modelClass = RandomForestClassificationModel;

  protected settings(featureCount: number): Settings {
    return forestSettings(this.params, featureCount, 'sqrt');
  }

  /**
   * A forest's leaf is one Newton step from the prior, which for log-odds is far from the truth. Under squared error it
   * is the share of class 1, as in Spark. With more classes and even priors, it is the same linear function of each
   * class's share.
   */
  protected override objective(numClasses: number): NativeParams {
    const usual = super.objective(numClasses);
    return numClasses === 2 ? { ...usual, objective: 'regression' } : { ...usual, boost_from_average: false };
  }
}

export class RandomForestRegressionModel extends TreeRegressionModel<typeof regressorSpecs> {
  static {
    registerBuiltIn(RandomForestRegressionModel, 'RandomForestRegressionModel', regressorSpecs);
  }
}

/** A random forest on LightGBM, with Spark's params. */
export class RandomForestRegressor extends TreeRegressor<typeof regressorSpecs, RandomForestRegressionModel> {
  static {
    registerBuiltIn(RandomForestRegressor, 'RandomForestRegressor', regressorSpecs);
  }

  protected readonly modelClass = RandomForestRegressionModel;

  protected settings(featureCount: number): Settings {
    return forestSettings(this.params, featureCount, 'onethird');
  }
}
