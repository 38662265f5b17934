import { UserError } from '../../errors/user-error.ts';
import type { Column } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { denseItem, denseVector } from '../../table/vector.ts';
import { ClassificationModel, type ClassifierState } from '../core/prediction-model.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { softmax } from '../core/softmax.ts';
import { type LogisticRegressionSpecs, logisticRegressionParams } from './linear-params.ts';
import { describeCoefficients, type LinearState, standardizedCoefficients } from './linear-state.ts';
import { marginsOf } from './margins.ts';

export interface LogisticState extends LinearState, ClassifierState {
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

  /** Those of a binomial model, for class 1. */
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

  protected score(features: Column): Sql {
    return marginsOf(this, features, { mirror: this.state.family === 'binomial' });
  }

  protected probability(rawPrediction: Sql): Sql {
    const margins = this.classes.map((_, index) => denseItem(rawPrediction, index));
    const { family } = this.state;
    if (family === 'binomial') return denseVector(margins.map((margin) => sql`1 / (1 + exp(-${margin}))`));
    const logSigmoid = (margin: Sql): Sql => sql`(least(${margin}, 0) - ln(1 + exp(-abs(${margin}))))`;
    return softmax(family === 'multinomial' ? margins : margins.map(logSigmoid));
  }

  #requireBinomial(instead: string): void {
    if (this.state.family === 'binomial') return;
    throw new UserError(`this model has coefficients and an intercept for each class. Read ${instead}.`);
  }
}
