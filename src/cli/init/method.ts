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

/** A ridge penalty that grows with the features for each row, of which a text has many. */
function penaltyFor({ task, labelScale, numeric, categorical, dates, text }: Blueprint, rows: number): number {
  const features = numeric.length + 5 * categorical.length + 50 * dates.length + 1000 * text.length;
  // LinearRegression divides its penalty by the label's deviation.
  return Number((Math.min(1, features / rows) * (task === 'regression' ? labelScale : 0.1)).toPrecision(1));
}

export function chooseMethod(blueprint: Blueprint, model: ModelKind = 'auto'): Method {
  const { task, timeline, rows, unlabelledRows } = blueprint;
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
    linear: { regParam: penaltyFor(blueprint, labelled), maxIter: 1000 },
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
