import { warn } from '../../../errors/warnings.ts';
import { warnOfUnusedParam } from '../../core/stage-error.ts';
import { isOn, type NativeParams } from '../lightgbm/native-params.ts';
import type { Settings } from './settings.ts';

// LightGBM accepts every param in every fit, and says nothing of those that the fit does not use.

/** LightGBM's defaults for the params that a stage always passes, or that are often written out. */
const DEFAULTS: NativeParams = {
  bagging_freq: 0,
  data_sample_strategy: 'bagging',
  early_stopping_min_delta: 0,
  learning_rate: 0.1,
  alpha: 0.9,
  tweedie_variance_power: 1.5,
  is_unbalance: false,
  scale_pos_weight: 1,
  pos_bagging_fraction: 1,
  neg_bagging_fraction: 1,
};

function isSet(params: NativeParams, name: string): boolean {
  return params[name] !== undefined && params[name] !== DEFAULTS[name];
}

function loss(...names: readonly string[]): Condition {
  return ({ objective, metric }) => names.includes(String(objective)) || names.includes(String(metric));
}

function samplesByClass(params: NativeParams): boolean {
  return isSet(params, 'pos_bagging_fraction') || isSet(params, 'neg_bagging_fraction');
}

type Condition = (params: NativeParams) => boolean;

/** Params, what they are for, and whether a fit is of that kind. */
const USES: readonly (readonly [names: RegExp, need: string, applies: Condition])[] = [
  [
    /^bagging_freq$/,
    'a baggingFraction below 1',
    (params) => Number(params.bagging_fraction) < 1 || samplesByClass(params),
  ],
  [/^(pos|neg)_bagging_fraction$/, 'a baggingFreq above 0', (params) => Number(params.bagging_freq) > 0],
  [
    /^(scale_pos_weight|is_unbalance|sigmoid|(pos|neg)_bagging_fraction)$/,
    'boosting on two classes. Otherwise use weightCol',
    ({ objective }) => objective === 'binary',
  ],
  [/^early_stopping_min_delta$/, 'an earlyStoppingRound above 0', (params) => Number(params.early_stopping_round) > 0],
  [/^learning_rate$/, 'boosting, not for a random forest', ({ boosting }) => boosting !== 'rf'],
  [/^alpha$/, 'the quantile and huber losses', loss('quantile', 'huber')],
  [/^tweedie_variance_power$/, 'the tweedie loss', loss('tweedie')],
  [/^fair_c$/, 'the fair loss', loss('fair')],
  [/^poisson_max_delta_step$/, 'the poisson loss', loss('poisson')],
  [/^reg_sqrt$/, 'regression', ({ objective }) => /^(regression|quantile|fair|mape)/.test(String(objective))],
  [/^multi_error_top_k$/, 'the metric multi_error', loss('multi_error')],
  [/^auc_mu_weights$/, 'the metric auc_mu', loss('auc_mu')],
  [/^(lambdarank_|label_gain|eval_at|objective_seed|bagging_by_query)/, 'ranking', () => false],
  [/^(refit_decay_rate|top_k|tree_learner)$/, "LightGBM's own refit and clusters", () => false],
  [
    /^(drop_|max_drop|skip_drop|uniform_drop|xgboost_dart_mode)/,
    'boostingType "dart"',
    ({ boosting }) => boosting === 'dart',
  ],
  [
    /^data_sample_strategy$/,
    'more than 1 / learningRate iterations, after which "goss" starts to sample',
    (params) => Number(params.num_iterations) > Math.floor(1 / Number(params.learning_rate)),
  ],
  [/^(top|other)_rate$/, 'boostingType "goss"', (params) => params.data_sample_strategy === 'goss'],
  [/^linear_lambda$/, 'linear_tree', (params) => isOn(params.linear_tree)],
  [/^extra_seed$/, 'extra_trees', (params) => isOn(params.extra_trees)],
  [
    /^monotone_(constraints_method|penalty)$/,
    'monotone_constraints',
    (params) => isSet(params, 'monotone_constraints'),
  ],
  [
    /^(num_grad_quant_bins|quant_train_|stochastic_rounding)/,
    'use_quantized_grad',
    (params) => isOn(params.use_quantized_grad),
  ],
  [/^(gpu_|num_gpu)/, 'a device_type other than "cpu"', ({ device_type = 'cpu' }) => device_type !== 'cpu'],
];

/** Warns of each of a fit's params that LightGBM will ignore. `settings` gives the stage's own names for them. */
export function warnOfUnusedParams(stageName: string, params: NativeParams, settings: Settings): void {
  if (Number(params.bagging_fraction) < 1 && params.bagging_freq === 0) {
    warn('unusedBagging', 'baggingFraction does nothing while baggingFreq is 0. Set baggingFreq to 1.');
  }
  for (const name of Object.keys(params).filter((each) => isSet(params, each))) {
    const unmet = USES.find(([names, , applies]) => names.test(name) && !applies(params));
    if (unmet) warnOfUnusedParam(stageName, settings[name]?.[0] ?? name, unmet[1]);
  }
}

/** The params in use that treat LightGBM's class 1 unlike its class 0. */
export function oneSidedParams(params: NativeParams): string[] {
  const names = ['scale_pos_weight', 'pos_bagging_fraction', 'neg_bagging_fraction', 'monotone_constraints'];
  return [...names.filter((name) => isSet(params, name)), ...(params.metric === 'average_precision' ? ['metric'] : [])];
}
