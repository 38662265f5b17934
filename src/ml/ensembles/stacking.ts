import type { Column, Schema } from '../../table/schema.ts';
import { vectorColumn } from '../../table/vector.ts';
import { unsizedVectorColumn } from '../core/features.ts';
import { param } from '../core/param.ts';
import { predictorOf } from '../core/predictor-of.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { Transformer } from '../core/transformer.ts';
import { LinearRegression } from '../linear/linear-regression.ts';
import { LogisticRegression } from '../linear/logistic-regression.ts';
import { derive, withOutputs } from '../memory/derived.ts';
import { byPosition } from '../memory/narrowed.ts';
import { pickRows } from '../memory/rows.ts';
import { Ensemble, ensembleClassifierParams, ensembleRegressorParams } from './ensemble.ts';
import {
  type EnsembleClassificationModel,
  type EnsembleModel,
  type EnsembleRegressionModel,
  type EnsembleState,
  sourcesOfTop,
  stackedName,
  stackedNames,
  stackedOf,
  withStacked,
} from './ensemble-model.ts';
import { foldParams, numFolds } from './folds.ts';
import { estimators, fitPart, isMember, type Member, naming, withTargets } from './member.ts';
import { type EnsemblePlan, type Fitted, lossName, lossOf, type Training } from './member-fits.ts';

const finalEstimator = param
  .custom<Member>(
    "Learns from a vector of the members' predictions. By default a linear model, for classes with a light penalty.",
    'an estimator or a pipeline',
    isMember,
  )
  .optional();

const regressorParams = { estimators, finalEstimator, numFolds, ...foldParams, ...ensembleRegressorParams };
const classifierParams = { ...regressorParams, ...ensembleClassifierParams };

/** Each member's coefficient in a linear top model. Any other gives the member's share of its importances. */
function weightsIn(top: Transformer, count: number, width: number): (number | undefined)[] {
  const coefficients = Reflect.get(Object(Reflect.get(top, 'state')), 'coefficients') as Float64Array[] | undefined;
  if (coefficients?.length === 1) return [...coefficients[0]!];
  const { features = [] } = predictorOf(top)?.importances?.('gain') ?? {};
  const total = features.reduce((sum, { importance }) => sum + Math.abs(importance), 0);
  const each = width / count;
  if (!(total > 0 && features.length === width)) return [];
  return Array.from({ length: count }, (_, member) =>
    features
      .slice(member * each, (member + 1) * each)
      .reduce((sum, { importance }) => sum + Math.abs(importance) / total, 0),
  );
}

abstract class Stacking<Specs extends typeof regressorParams, Result extends EnsembleModel> extends Ensemble<
  Specs,
  Result
> {
  protected design(): EnsemblePlan {
    const members = new Map(Object.entries(this.params.estimators));
    return { members, numFolds: this.params.numFolds, reads: this.isClassifier ? 'probability' : 'prediction' };
  }

  protected override inputs(known: readonly string[]): string[] {
    return [
      ...new Set([...super.inputs(known), ...sourcesOfTop(this.params.finalEstimator, this.design().reads, known)]),
    ];
  }

  /** The default penalty is that of scikit-learn's LogisticRegression. */
  #final(totalWeight: number): Member {
    const usual = this.isClassifier
      ? new LogisticRegression({ regParam: 1 / totalWeight, standardization: false })
      : new LinearRegression();
    return withTargets(this.params.finalEstimator ?? usual, this.labelCol, this.params.weightCol);
  }

  protected override async outputColumns(schema: Schema): Promise<Column[]> {
    const columns = await super.outputColumns(schema);
    const final = this.#final(1);
    await this.checkMember(
      'finalEstimator',
      final,
      withOutputs(schema, [unsizedVectorColumn(stackedName(final), 'dense')]),
    );
    return columns;
  }

  protected async combine(training: Training, { members, outOfFold }: Fitted): Promise<Omit<EnsembleState, 'reads'>> {
    const { table, context, classes, plan } = training;
    const { rows, outputs, weights } = outOfFold!;
    const final = this.#final(weights?.reduce((sum, weight) => sum + weight) ?? rows.length);
    const [name, names] = [stackedName(final), stackedNames(members, classes?.classes)];
    // A picked table keeps its own order, where the predictions come fold after fold.
    const order = Int32Array.from(rows.keys()).sort((a, b) => rows[a]! - rows[b]!);
    const columns = stackedOf(outputs.flat(), classes?.classes.length ?? 1).map((values) =>
      Float64Array.from(order, (at) => values[at]!),
    );
    const stacked = derive(pickRows(table, rows.toSorted()), [
      { column: vectorColumn(name, { layout: 'dense', size: names.length, names }), value: byPosition(columns) },
    ]);
    const below = { members, reads: plan.reads, ...classes };
    const own = {
      ...context,
      validation: context.validation?.withSchema(() => withStacked(context.validation!, below, name)),
      foldModels: context.foldModels?.flatMap((model) => (model as EnsembleModel).finalModel ?? []),
    };
    const top = await naming('finalEstimator', () => fitPart(final, stacked, own, classes));
    const shares = weightsIn(top, members.length, names.length);
    return {
      top,
      members: members.map((member, index) => ({
        ...member,
        weight: shares[index],
        loss: lossOf(outputs[index]!, outOfFold!),
      })),
      lossName: lossName(training),
    };
  }
}

/** Fits a classifier on the out-of-fold probabilities of several others. */
export class StackingClassifier extends Stacking<typeof classifierParams, EnsembleClassificationModel> {
  static {
    registerBuiltIn(StackingClassifier, 'StackingClassifier', classifierParams);
  }
}

/** Fits a regressor on the out-of-fold predictions of several others. */
export class StackingRegressor extends Stacking<typeof regressorParams, EnsembleRegressionModel> {
  static {
    registerBuiltIn(StackingRegressor, 'StackingRegressor', regressorParams);
  }
}
