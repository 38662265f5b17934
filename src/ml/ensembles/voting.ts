import { UserError } from '../../errors/user-error.ts';
import { findColumn } from '../../table/schema.ts';
import { isPlainObject } from '../../values/json.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { readTargets } from '../core/training-data.ts';
import { withFixedOrder } from '../memory/rows.ts';
import { countRows } from '../memory/scan.ts';
import { Ensemble, ensembleClassifierParams, ensembleRegressorParams } from './ensemble.ts';
import {
  type EnsembleClassificationModel,
  type EnsembleModel,
  type EnsembleRegressionModel,
  type EnsembleState,
  outputOf,
} from './ensemble-model.ts';
import { estimators } from './member.ts';
import { type EnsemblePlan, type Fitted, lossName, lossOf, type Training } from './member-fits.ts';
import { readOutput } from './member-output.ts';

const weights = param
  .custom<readonly number[] | Readonly<Record<string, number>>>(
    "Each member's weight, by name or in the members' order. By default they count alike.",
    'a list or an object of numbers that are not negative, and not all 0',
    (value) => {
      const numbers = Array.isArray(value) || isPlainObject(value) ? Object.values(value) : [];
      return numbers.every((weight) => Number.isFinite(weight) && weight >= 0) && numbers.some((weight) => weight > 0);
    },
  )
  .optional();

const regressorParams = { estimators, weights, ...ensembleRegressorParams };
const classifierParams = { estimators, weights, ...ensembleClassifierParams };

abstract class Voting<Specs extends typeof regressorParams, Result extends EnsembleModel> extends Ensemble<
  Specs,
  Result
> {
  protected override checkParams(): void {
    const { weights } = this.params;
    const names = Object.keys(this.params.estimators);
    if (
      !weights ||
      (Object.keys(weights).length === names.length &&
        (Array.isArray(weights) || names.every((name) => Object.hasOwn(weights, name))))
    )
      return;
    throw new UserError(`weights must have one number for each of the members ${names.join(', ')}.`);
  }

  protected design(): EnsemblePlan {
    return {
      members: new Map(Object.entries(this.params.estimators)),
      reads: this.isClassifier ? 'probability' : 'prediction',
    };
  }

  /** There are no out-of-fold predictions, so the leaderboard goes by the validation rows, if there are any. */
  async #losses({ context: { validation }, classes, plan }: Training, { members }: Fitted): Promise<number[]> {
    if (!validation || (await countRows(validation)) === 0) return [];
    const [table, schema] = [await withFixedOrder(validation), await validation.schema()];
    const weightCol = this.params.weightCol && findColumn(schema, this.params.weightCol)?.name;
    const targets = await readTargets(table, { labelCol: this.labelCol, weightCol, classValues: classes?.classValues });
    const losses: number[] = [];
    for (const { models } of members) {
      const output = outputOf(models[0]!, plan.reads, classes?.classes.length ?? 1);
      losses.push(lossOf(await readOutput(table, targets.labels.length, output), targets));
    }
    return losses;
  }

  protected async combine(training: Training, fitted: Fitted): Promise<Pick<EnsembleState, 'members' | 'lossName'>> {
    const { weights } = this.params;
    const given = fitted.members.map(({ name }, index): number =>
      weights ? Reflect.get(weights as object, Array.isArray(weights) ? index : name) : 1,
    );
    const total = given.reduce((sum, weight) => sum + weight);
    const losses = await this.#losses(training, fitted);
    return {
      members: fitted.members.map((member, index) => ({
        ...member,
        weight: given[index]! / total,
        loss: losses[index],
      })),
      lossName: losses.length > 0 ? lossName(training, 'validation') : undefined,
    };
  }
}

/** Predicts the weighted mean of several classifiers' probabilities. */
export class VotingClassifier extends Voting<typeof classifierParams, EnsembleClassificationModel> {
  static {
    registerBuiltIn(VotingClassifier, 'VotingClassifier', classifierParams);
  }
}

/** Predicts the weighted mean of several regressors' predictions. */
export class VotingRegressor extends Voting<typeof regressorParams, EnsembleRegressionModel> {
  static {
    registerBuiltIn(VotingRegressor, 'VotingRegressor', regressorParams);
  }
}
