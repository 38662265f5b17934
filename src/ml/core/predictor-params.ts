import type { Label } from './classes.ts';
import { param } from './param.ts';

/** The params of every regressor. Spread them into its own. */
export const predictorParams = {
  featuresCol: param.column('input', 'The features: a vector or a list of numbers.').default('features'),
  labelCol: param.column('fit', 'The label.').default('label'),
  weightCol: param.column('fit', 'The weight of each training row.').optional(),
  predictionCol: param.column('output', 'The prediction.').default('prediction'),
};

/** The params of every classifier. Spread them into its own. */
export const classifierParams = {
  ...predictorParams,
  probabilityCol: param.column('output', 'The probability of each class.').default('probability'),
  rawPredictionCol: param.column('output', 'The raw score of each class.').default('rawPrediction'),
  positiveLabel: param
    .custom<Label>(
      'The positive class, in its own spelling. By default the greater number, true or yes, and else class 1.',
      'a text, a number or a boolean',
      (value) => ['string', 'number', 'boolean'].includes(typeof value),
    )
    .optional(),
  threshold: param
    .number('With two classes, the positive one is predicted where its probability is above this.', { min: 0, max: 1 })
    .default(0.5),
  thresholds: param
    .numbers('One for each class. The class with the greatest probability / threshold is predicted.', { above: 0 })
    .optional(),
};

export type PredictorSpecs = typeof predictorParams;
export type ClassifierSpecs = typeof classifierParams;
