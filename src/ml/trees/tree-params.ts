import { param } from '../core/param.ts';
import type { ClassifierSpecs, PredictorSpecs } from '../core/predictor.ts';
import { isNativeParams, type NativeParams } from './lightgbm/native-params.ts';

/** LightGBM reads whole numbers as 32 bits, and wraps larger ones around. */
export const GREATEST_INT = 2 ** 31 - 1;
export const MOST_LEAVES = 2 ** 17;

/** The params of every tree model. */
export const treeParams = {
  categoricalSlotNames: param.strings('Features that hold category indices, by name.').default([]),
  categoricalSlotIndexes: param.numbers('Features that hold category indices, by position.', { min: 0 }).default([]),
  detectCategorical: param.boolean('Whether features that StringIndexer made count as categories.').default(true),
  validationIndicatorCol: param.column('fit', 'True for the rows to validate on rather than train on.').optional(),
  featuresShapCol: param.column('output', 'The SHAP value of each feature, and then the base value.').optional(),
  seed: param.integer('The seed of all sampling.', { min: 0, max: GREATEST_INT }).optional(),
  nativeParams: param
    .custom<NativeParams>(
      "Any other param, under LightGBM's own name.",
      'an object of numbers, booleans, lists of numbers and texts without spaces or "="',
      isNativeParams,
    )
    .default({}),
};

export const earlyStoppingParams = {
  earlyStoppingRound: param
    .integer('Stops after this many iterations without a better validation score. 0 never stops.', {
      min: 0,
      max: GREATEST_INT,
    })
    .default(0),
  improvementTolerance: param.number('The margin by which a validation score must be better.', { min: 0 }).default(0),
};

export type TreeSpecs = PredictorSpecs & typeof treeParams;
export type TreeClassifierSpecs = ClassifierSpecs & typeof treeParams;
