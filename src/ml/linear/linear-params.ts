import { type ParamValues, param } from '../core/param.ts';
import { classifierParams, predictorParams } from '../core/predictor.ts';

const linearParams = {
  regParam: param.number('The strength of the penalty on the coefficients.', { min: 0 }).default(0),
  elasticNetParam: param
    .number('The share of L1 in the penalty: 0 is ridge, 1 is lasso.', { min: 0, max: 1 })
    .default(0),
  fitIntercept: param.boolean('Whether the model has an intercept.').default(true),
  standardization: param.boolean('Whether the penalty is on the coefficients of standardised features.').default(true),
  maxIter: param.integer('The most iterations.', { min: 0 }).default(100),
  tol: param
    .number('The fit has converged when no slope of its objective is steeper than this.', { min: 0 })
    .default(1e-6),
};

export const linearRegressionParams = {
  ...predictorParams,
  ...linearParams,
  solver: param
    .choice('The method. "auto" solves the normal equations where features are few.', ['auto', 'normal', 'l-bfgs'])
    .default('auto'),
};

export const logisticRegressionParams = {
  ...classifierParams,
  ...linearParams,
  family: param
    .choice('The model. "auto" is binomial for two classes, else multinomial.', ['auto', 'binomial', 'multinomial'])
    .default('auto'),
  solver: param
    .choice('The method. "auto" takes Newton steps where features are few.', [
      'auto',
      'newton',
      'l-bfgs',
      'gradient-descent',
    ])
    .default('auto'),
  stepSize: param
    .number('The learning rate of gradient descent. By default, one that cannot diverge.', { above: 0 })
    .optional(),
};

export type LinearRegressionSpecs = typeof linearRegressionParams;
export type LogisticRegressionSpecs = typeof logisticRegressionParams;
export type LinearParams = ParamValues<typeof predictorParams & typeof linearParams>;
