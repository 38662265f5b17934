import { UserError } from '../../errors/user-error.ts';
import { type ParamValues, param } from '../core/param.ts';
import type { Settings } from './training/settings.ts';
import { earlyStoppingParams, GREATEST_INT, MOST_LEAVES, treeParams } from './tree-params.ts';

const COUNT = { min: 0, max: GREATEST_INT };
const FRACTION = { above: 0, max: 1 };

/** SynapseML's names, with LightGBM's defaults. */
export const lightGbmParams = {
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

export function checkLightGbmParams(params: LightGbmParams): void {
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

export function lightGbmSettings(params: LightGbmParams): Settings {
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
