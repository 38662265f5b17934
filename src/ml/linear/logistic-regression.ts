import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { Contributions } from '../core/contributions.ts';
import type { FitContext } from '../core/fit-context.ts';
import type { Link } from '../core/link.ts';
import type { Scores } from '../core/prediction-model.ts';
import { ClassificationModel, type ClassifierState } from '../core/prediction-model.ts';
import { Classifier, classesOf } from '../core/predictor.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { checkDescentParams, descend } from './gradient-descent.ts';
import { type LinearData, withLinearData } from './linear-data.ts';
import {
  describeCoefficients,
  type LinearState,
  linearContributions,
  linearState,
  marginsOf,
  standardizedCoefficients,
} from './linear-model.ts';
import { type LogisticRegressionSpecs, logisticRegressionParams } from './linear-params.ts';
import { type Problem, type Solution, solve } from './solve.ts';

/** The probability at which a class without rows starts. Its best intercept would be minus infinity. */
const ABSENT_SHARE = 1e-12;
/** A loss that falls to this share of its start leaves hardly a row in doubt. */
const SEPARATED = 1e-3;

/** Binomial or multinomial logistic regression, with an optional ridge, lasso or elastic net penalty. */
export class LogisticRegression extends Classifier<LogisticRegressionSpecs, LogisticRegressionModel> {
  static {
    registerBuiltIn(LogisticRegression, 'LogisticRegression', logisticRegressionParams);
  }

  protected override checkParams(): void {
    checkDescentParams(this.params);
  }

  protected async learn(table: Table, _schema: Schema, context: FitContext): Promise<LogisticRegressionModel> {
    const known = await classesOf(this, table, context);
    const { classes, classValues } = known;
    return withLinearData(table, this, classValues, async (data) => {
      const { solver, maxIter } = this.params;
      const family = this.#familyFor(classes.length);
      const shares = classShares(data, classes.length);
      const [first, ...others] = classes.filter((_, index) => shares[index]! > 0);
      if (others.length === 0) {
        warn('singleClass', `${this.stageName}: every training row is of class "${first}", so it predicts no other.`);
      }
      const solution =
        solver === 'gradient-descent'
          ? await descend(data, family === 'binomial' ? [1] : [...classes.keys()], this.params, context)
          : await this.#solve(
              data,
              shares,
              { family: family === 'binomial' ? family : 'multinomial', solver },
              context,
            );
      const state = linearState(data, solution, this.stageName, maxIter);
      return new LogisticRegressionModel(this.params, { ...state, ...known, family });
    });
  }

  #familyFor(classCount: number): LogisticState['family'] {
    const { family, solver, labelCol } = this.params;
    if (family === 'binomial' && classCount > 2) {
      throw new UserError(`a binomial model has two classes, but "${labelCol}" has ${classCount}. Leave family out.`);
    }
    if (family !== 'multinomial' && classCount === 2) return 'binomial';
    return solver === 'gradient-descent' ? 'oneVsRest' : 'multinomial';
  }

  async #solve(
    data: LinearData,
    shares: readonly number[],
    choices: Pick<Problem, 'family' | 'solver'>,
    context: FitContext,
  ): Promise<Solution> {
    const { params } = this;
    const logShares = shares.map((share) => Math.log(Math.max(share, ABSENT_SHARE)));
    const intercepts = choices.family === 'binomial' ? [logShares[1]! - logShares[0]!] : logShares;
    const problem = { ...choices, params, intercepts, outputs: intercepts.length, labels: data.labels };
    const solution = await solve(data, { ...problem, deviationFactor: data.weighting.sampleFactor }, context);
    const { history } = solution;
    if (params.regParam === 0 && history.at(-1)! < SEPARATED * history[0]!) {
      warn(
        'separableClasses',
        `${this.stageName}: the features separate the classes, so the coefficients have no best size and the ` +
          'probabilities are overconfident. Check for a leaked label, or set regParam.',
      );
    }
    return choices.family === 'binomial' ? solution : centered(solution, params.regParam);
  }
}

/** The share of the total weight that each class has. */
function classShares({ labels, weighting: { weights, total } }: LinearData, classCount: number): number[] {
  const sums = new Float64Array(classCount);
  for (let row = 0; row < labels.length; row++) sums[labels[row]!]! += weights[row]!;
  return Array.from(sums, (sum) => sum / total);
}

/** Adding one number to every class changes no probability. Where no penalty decides, Spark makes the sum zero. */
function centered(solution: Solution, regParam: number): Solution {
  const { coefficients, intercepts } = solution;
  const meanIntercept = intercepts.reduce((sum, intercept) => sum + intercept) / intercepts.length;
  const meanOf = (feature: number): number =>
    coefficients.reduce((sum, row) => sum + row[feature]!, 0) / intercepts.length;
  const means = regParam === 0 ? coefficients[0]!.map((_, feature) => meanOf(feature)) : undefined;
  return {
    ...solution,
    coefficients: means
      ? coefficients.map((row) => row.map((value, feature) => value - means[feature]!))
      : coefficients,
    intercepts: intercepts.map((intercept) => intercept - meanIntercept),
  };
}

interface LogisticState extends LinearState, ClassifierState {
  readonly family: 'binomial' | 'multinomial' | 'oneVsRest';
}

export class LogisticRegressionModel extends ClassificationModel<LogisticRegressionSpecs, LogisticState> {
  static {
    registerBuiltIn(LogisticRegressionModel, 'LogisticRegressionModel', logisticRegressionParams);
  }

  /** A row for each class, or one row for a binomial model, in the order of `featureNames`. */
  get coefficientMatrix(): number[][] {
    return this.state.coefficients.map((row) => Array.from(row));
  }

  get interceptVector(): number[] {
    return [...this.state.intercepts];
  }

  /** The coefficients of a binomial model, for class 1. */
  get coefficients(): number[] {
    this.#requireBinomial('coefficientMatrix');
    return this.coefficientMatrix[0]!;
  }

  get intercept(): number {
    this.#requireBinomial('interceptVector');
    return this.state.intercepts[0]!;
  }

  get converged(): boolean {
    return this.state.converged;
  }

  /** Standardised coefficients: their `magnitude`, or for a binomial model `signed`. */
  importances(type = 'magnitude'): Importance[] {
    return standardizedCoefficients(this.state, this.featureNames, type);
  }

  /** @internal */
  protected override describeImportances(): Importances {
    const { measure, features } = describeCoefficients(this.state, this.featureNames);
    const isAgainstPositive =
      this.state.family === 'binomial' && this.describePredictor().positiveLabel === this.classes[0];
    return { measure: isAgainstPositive ? `${measure} for "${this.classes[1]}"` : measure, features };
  }

  /** @internal */
  protected override describeContributions(): Contributions {
    return linearContributions(this, this.link);
  }

  protected scores(): Scores {
    return marginsOf(this, { mirror: this.state.family === 'binomial' });
  }

  protected get link(): Link {
    return ({ binomial: { slope: 1 }, multinomial: 'softmax', oneVsRest: 'oneVsRest' } as const)[this.state.family];
  }

  #requireBinomial(instead: string): void {
    if (this.state.family === 'binomial') return;
    throw new UserError(`this model has coefficients and an intercept for each class. Read ${instead}.`);
  }
}
