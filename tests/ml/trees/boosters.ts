import { LightGBMClassifier, LightGBMRegressor } from '../../../src/ml/index.ts';

const short = { numIterations: 12 };
export const binary = new LightGBMClassifier({ ...short, labelCol: 'late' });
export const regression = new LightGBMRegressor({ ...short, labelCol: 'tons' });

/** Short fits of `cars` that sample nothing, with each kind of objective and input. */
export const boosters = {
  binary,
  multiclass: binary.withParams({ labelCol: 'origin' }),
  'sparse and weighted': binary.withParams({ featuresCol: 'sparse', weightCol: 'weight' }),
  categories: binary.withParams({ categoricalSlotNames: ['maker'], nativeParams: { min_data_per_group: 5 } }),
  quantile: regression.withParams({ objective: 'quantile' }),
  poisson: regression.withParams({ objective: 'poisson' }),
};
