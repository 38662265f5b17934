import type { Blueprint } from './blueprint.ts';
import type { Task } from './task.ts';

/** Below this, one hold-out is too few rows to judge by. */
const ROWS_FOR_HOLD_OUT = 1000;

const METRICS: Readonly<Record<Task, readonly string[]>> = {
  binary: ['auc', 'accuracy', 'logLoss'],
  multiclass: ['accuracy', 'logLoss'],
  regression: ['rmse', 'mae', 'r2'],
};

/** How a blueprint's rows are divided, learned from and scored. */
export interface Method {
  readonly split: 'rollingTimeSplit' | 'holdOut' | 'kFold' | 'stratifiedKFold';
  readonly estimator: 'LightGBMRegressor' | 'LightGBMClassifier';
  readonly metrics: readonly string[];
  readonly lightgbm: Readonly<Record<string, number>>;
}

export function chooseMethod({ task, timeline, rows, unlabelledRows }: Blueprint): Method {
  const labelled = rows - unlabelledRows;
  const folds = task === 'regression' ? 'kFold' : 'stratifiedKFold';
  const random = labelled < ROWS_FOR_HOLD_OUT ? folds : 'holdOut';
  // Folds end in a fit on all training rows. One cut would leave the newest, which matter most, unlearned.
  const split = timeline ? 'rollingTimeSplit' : random;
  const minDataInLeaf = Math.min(20, Math.ceil(labelled / 40));
  return {
    split,
    estimator: task === 'regression' ? 'LightGBMRegressor' : 'LightGBMClassifier',
    metrics: METRICS[task],
    lightgbm: {
      ...(split === 'holdOut'
        ? { numIterations: 1000, earlyStoppingRound: 30 }
        : { numIterations: timeline ? 300 : 100 }),
      learningRate: 0.05,
      numLeaves: 31,
      minDataInLeaf,
    },
  };
}
