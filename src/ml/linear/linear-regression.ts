import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { Contributions } from '../core/contributions.ts';
import type { FitContext } from '../core/fit-context.ts';
import type { Scores } from '../core/prediction-model.ts';
import { RegressionModel } from '../core/prediction-model.ts';
import { Regressor } from '../core/predictor.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { type LinearData, withLinearData } from './linear-data.ts';
import {
  describeCoefficients,
  type LinearState,
  linearContributions,
  linearState,
  marginsOf,
  standardizedCoefficients,
} from './linear-model.ts';
import { type LinearRegressionSpecs, linearRegressionParams } from './linear-params.ts';
import { MOST_NEWTON_FEATURES, type Solution, solve } from './solve.ts';
import { momentsOf } from './statistics.ts';

/** Least squares, with an optional ridge, lasso or elastic net penalty. */
export class LinearRegression extends Regressor<LinearRegressionSpecs, LinearRegressionModel> {
  static {
    registerBuiltIn(LinearRegression, 'LinearRegression', linearRegressionParams);
  }

  protected learn(table: Table, _schema: Schema, context: FitContext): Promise<LinearRegressionModel> {
    return withLinearData(table, this, undefined, async (data) => {
      const state = linearState(data, await this.#solve(data, context), this.stageName, this.params.maxIter);
      return new LinearRegressionModel(this.params, state);
    });
  }

  /** Spark, like glmnet, standardises the label and divides the penalty by its deviation, which shows in the L2 term. */
  async #solve(data: LinearData, context: FitContext): Promise<Solution> {
    const { solver, fitIntercept, regParam } = this.params;
    // Spark's normal equations take the population's deviations, and its L-BFGS the sample's.
    const isNormal = solver !== 'l-bfgs' && data.features.size <= MOST_NEWTON_FEATURES;
    const deviationFactor = isNormal ? 1 : data.weighting.sampleFactor;
    const { mean, deviation } = momentsOf(data.labels, data.weighting.weights, data.weighting.total);
    const center = fitIntercept ? mean : 0;
    const scale = deviation * deviationFactor || Math.abs(mean) || 1;
    const solution = await solve(
      data,
      {
        family: 'gaussian',
        outputs: 1,
        labels: data.labels.map((label) => (label - center) / scale),
        intercepts: [0],
        params: { ...this.params, regParam: regParam / scale },
        solver: solver === 'normal' ? 'newton' : solver,
        deviationFactor,
      },
      context,
    );
    return {
      ...solution,
      coefficients: [solution.coefficients[0]!.map((coefficient) => coefficient * scale)],
      intercepts: [solution.intercepts[0]! * scale + center],
    };
  }
}

export class LinearRegressionModel extends RegressionModel<LinearRegressionSpecs, LinearState> {
  static {
    registerBuiltIn(LinearRegressionModel, 'LinearRegressionModel', linearRegressionParams);
  }

  /** In the order of `featureNames`. */
  get coefficients(): number[] {
    return Array.from(this.state.coefficients[0]!);
  }

  get intercept(): number {
    return this.state.intercepts[0]!;
  }

  get converged(): boolean {
    return this.state.converged;
  }

  /** Standardised coefficients: their `magnitude`, or `signed`. */
  importances(type = 'magnitude'): Importance[] {
    return standardizedCoefficients(this.state, this.featureNames, type);
  }

  /** @internal */
  protected override describeImportances(): Importances {
    return describeCoefficients(this.state, this.featureNames);
  }

  /** @internal */
  protected override describeContributions(): Contributions {
    return linearContributions(this, 'identity');
  }

  protected scores(): Scores {
    return marginsOf(this, { mirror: false });
  }
}
