import { UserError, unknownName } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Contributions, complement, forEachEntry, type Scale, zeroTerms } from '../core/contributions.ts';
import { describeStage } from '../core/encode.ts';
import type { FeatureMatrix } from '../core/features.ts';
import type { PredictionModel, PredictorState, Scores } from '../core/prediction-model.ts';
import type { PredictorSpecs } from '../core/predictor.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { blame } from '../core/stage-error.ts';
import { columnReader } from './feature-columns.ts';
import { type LinearData, nonFiniteFeatures } from './linear-data.ts';
import type { LinearFunction } from './scaling.ts';
import type { Solution } from './solve.ts';

// What linear and logistic regression models share: their state, importances and scores.

/** What a linear fit learns. */
export interface LinearState extends PredictorState, LinearFunction {
  /** Each feature's mean in the training rows. Models of earlier releases have none. */
  readonly means?: Float64Array;
  /** Each feature's standard deviation in the training rows. */
  readonly deviations: Float64Array;
  readonly converged: boolean;
}

/** Builds a model's state from a solution, and warns if the fit did not converge. */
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
    means: data.statistics.means,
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

/** Each output's `intercept + coefficients · features`. `mirror` gives [-margin, margin]. */
export function marginsOf(
  model: PredictionModel<PredictorSpecs, LinearState>,
  { mirror }: { mirror: boolean },
): Scores {
  const { coefficients, intercepts } = model.state;
  return {
    identity: () => describeStage(model).digest,
    compute(matrix) {
      const margins = coefficients.map((row, output) => multiply(matrix, row, intercepts[output]!));
      if (!margins.every(isAllFinite)) throw blame(model.stageName, explainNonFinite(matrix, model.featureNames));
      return mirror ? [negated(margins[0]!), ...margins] : margins;
    },
  };
}

/** Each coefficient times its feature's distance from the training mean. */
export function linearContributions(model: PredictionModel<PredictorSpecs, LinearState>, scale: Scale): Contributions {
  const { coefficients, intercepts, means } = model.state;
  return {
    scale,
    work: coefficients.length * model.numFeatures,
    remark: means ? undefined : 'with its base at features of 0, as the model has no training means',
    split(matrix, groups) {
      const margins = marginsOf(model, { mirror: false }).compute(matrix);
      const scores = coefficients.map((factors, output) => {
        const terms = zeroTerms(matrix.rowCount, groups);
        const atMeans = new Float64Array(groups.count);
        for (const [feature, mean] of means?.entries() ?? []) atMeans[groups.of[feature]!]! += factors[feature]! * mean;
        terms[0].set(margins[output]!);
        terms[1].fill(atMeans.reduce((sum, share) => sum + share, intercepts[output]!));
        for (const [group, share] of atMeans.entries()) terms[group + 2]!.fill(0 - share);
        forEachEntry(matrix, (row, feature, value) => {
          terms[groups.of[feature]! + 2]![row]! += factors[feature]! * value;
        });
        return terms;
      });
      return typeof scale === 'object' ? [complement(scores[0]!, 0), ...scores] : scores;
    },
  };
}

function multiply(matrix: FeatureMatrix, coefficients: Float64Array, intercept: number): Float64Array {
  const { rowCount, values } = matrix;
  const margins = new Float64Array(rowCount).fill(intercept);
  if (matrix.layout === 'dense') {
    for (let feature = 0; feature < matrix.size; feature++) {
      const [coefficient, start] = [coefficients[feature]!, feature * rowCount];
      for (let row = 0; row < rowCount; row++) margins[row]! += coefficient * values[start + row]!;
    }
    return margins;
  }
  const { offsets, indices } = matrix;
  for (let row = 0; row < rowCount; row++) {
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++) {
      margins[row]! += coefficients[indices[entry]!]! * values[entry]!;
    }
  }
  return margins;
}

function negated(values: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = -values[i]!;
  return result;
}

function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

function explainNonFinite(matrix: FeatureMatrix, names: readonly string[]): UserError {
  const columnOf = columnReader(matrix);
  const culprits = names.filter((_, feature) => !isAllFinite(columnOf(feature).values));
  if (culprits.length > 0) return nonFiniteFeatures(culprits);
  return new UserError(
    "a row's score overflows, since its features are far beyond those of the fit. Check their units.",
  );
}
