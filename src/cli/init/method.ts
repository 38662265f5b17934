import type { Blueprint } from './blueprint.ts';
import type { Task } from './profile-columns.ts';

export type ModelKind = 'auto' | 'lightgbm' | 'linear';

/** Below this, one hold-out is too few rows to judge by. */
const ROWS_FOR_HOLD_OUT = 1000;

const METRICS: Readonly<Record<Task, readonly string[]>> = {
  binary: ['auc', 'accuracy', 'logLoss'],
  multiclass: ['accuracy', 'logLoss'],
  regression: ['rmse', 'mae', 'r2'],
};

const ESTIMATORS = {
  auto: ['AutoClassifier', 'AutoRegressor'],
  lightgbm: ['LightGBMClassifier', 'LightGBMRegressor'],
  linear: ['LogisticRegression', 'LinearRegression'],
};

/** How a blueprint's rows are divided, learned from and scored. */
export interface Method {
  readonly split: 'rollingTimeSplit' | 'holdOut' | 'kFold' | 'stratifiedKFold';
  readonly numFolds: number;
  readonly model: ModelKind;
  readonly estimator: string;
  /** The estimator's params. They stand in parameters.yml under the model's name. */
  readonly params: object;
  readonly metrics: readonly string[];
}

export function chooseMethod(blueprint: Blueprint, model: ModelKind = 'auto'): Method {
  const { task, timeline, rows, unlabelledRows, labelScale } = blueprint;
  const labelled = rows - unlabelledRows;
  const folds = task === 'regression' ? 'kFold' : 'stratifiedKFold';
  const random = labelled < ROWS_FOR_HOLD_OUT ? folds : 'holdOut';
  const split = timeline ? 'rollingTimeSplit' : random;
  const params = {
    auto: { effort: 'quick' },
    lightgbm: {
      ...(split === 'holdOut'
        ? { numIterations: 1000, earlyStoppingRound: 30 }
        : { numIterations: timeline ? 300 : 100 }),
      learningRate: 0.05,
      numLeaves: 31,
      minDataInLeaf: Math.min(20, Math.ceil(labelled / 40)),
    },
    // LinearRegression divides its penalty by the label's deviation.
    linear: { regParam: Number((0.01 * labelScale).toPrecision(1)), maxIter: 1000 },
  }[model];
  return {
    split,
    // Each fold of the automatic model has folds of its own.
    numFolds: timeline || model === 'auto' ? 3 : 5,
    model,
    estimator: ESTIMATORS[model][Number(task === 'regression')]!,
    params,
    metrics: METRICS[task],
  };
}
