import { unknownName } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { PredictorState } from '../core/prediction-model.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import type { LinearData } from './linear-data.ts';
import type { LinearFunction } from './scaling.ts';
import type { Solution } from './solve.ts';

/** What a linear fit learns. */
export interface LinearState extends PredictorState, LinearFunction {
  /** Each feature's standard deviation in the training rows. */
  readonly deviations: Float64Array;
  readonly converged: boolean;
}

/** It warns of a fit that did not converge. */
export function linearState(data: LinearData, solution: Solution, stageName: string, maxIter: number): LinearState {
  const { coefficients, intercepts, converged, history } = solution;
  if (!converged) {
    const iterations = history.length - 1;
    const [what, fix] =
      iterations < maxIter && history.length > 0
        ? [`rounding errors stopped it after ${iterations} iterations`, 'Raise tol or regParam.']
        : [`it stopped at maxIter, after ${maxIter} iterations`, 'Raise maxIter or regParam.'];
    warn('notConverged', `${stageName} did not converge: ${what}. ${fix}`);
  }
  return {
    space: data.space,
    coefficients,
    intercepts,
    deviations: data.statistics.deviations.map((deviation) => deviation * data.weighting.sampleFactor),
    converged,
    learningCurve: history.length > 0 ? { metric: 'objective', train: history } : undefined,
  };
}

const IMPORTANCE_TYPES = ['magnitude', 'signed'];

/** Coefficients times their features' deviations. With several classes, the magnitude is the mean over them. */
export function standardizedCoefficients(state: LinearState, names: readonly string[], type: string): Importance[] {
  if (!IMPORTANCE_TYPES.includes(type)) throw unknownName('importance type', type, IMPORTANCE_TYPES);
  const { coefficients, deviations } = state;
  if (type === 'signed' && coefficients.length > 1) {
    throw new UserError('this model has a sign for each class. Use the type "magnitude", or read coefficientMatrix.');
  }
  return names.map((name, feature) => {
    const sum = coefficients.reduce(
      (all, row) => all + (type === 'signed' ? row[feature]! : Math.abs(row[feature]!)),
      0,
    );
    return { name, importance: (sum / coefficients.length) * deviations[feature]! };
  });
}

/** The standardised coefficients, with their signs where there is one for each feature. */
export function describeCoefficients(state: LinearState, names: readonly string[]): Importances {
  return state.coefficients.length > 1
    ? {
        measure: 'mean size of the standardised coefficients',
        features: standardizedCoefficients(state, names, 'magnitude'),
      }
    : { measure: 'standardised coefficient', features: standardizedCoefficients(state, names, 'signed') };
}
