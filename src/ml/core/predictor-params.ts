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
  threshold: param
    .number('With two classes, class 1 is predicted where its probability is above this.', { min: 0, max: 1 })
    .default(0.5),
  thresholds: param
    .numbers('One for each class. The class with the greatest probability / threshold is predicted.', { above: 0 })
    .optional(),
};

export type PredictorSpecs = typeof predictorParams;
export type ClassifierSpecs = typeof classifierParams;
