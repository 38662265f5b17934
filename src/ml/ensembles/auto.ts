import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { column, requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { counted } from '../../values/format.ts';
import { MomentSums } from '../columns/moments.ts';
import type { FitContext, MemberResult } from '../core/fit-context.ts';
import type { Link } from '../core/link.ts';
import { type ParamValues, param } from '../core/param.ts';
import { classParams, labelParams } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import type { Transformer } from '../core/transformer.ts';
import { LinearRegression } from '../linear/linear-regression.ts';
import { LogisticRegression } from '../linear/logistic-regression.ts';
import { derive, formula } from '../memory/derived.ts';
import { numbersOf } from '../memory/readers.ts';
import { gatherNumbers } from '../memory/scan.ts';
import { LightGBMClassifier, LightGBMRegressor } from '../trees/lightgbm-estimators.ts';
import { ColumnEncoder, inputParams } from './auto/column-encoder.ts';
import { greedyWeights, lossOfMix } from './auto/greedy-weights.ts';
import { portfolioFor } from './auto/portfolio.ts';
import { Ensemble } from './ensemble.ts';
import type {
  EnsembleClassificationModel,
  EnsembleModel,
  EnsembleRegressionModel,
  EnsembleState,
} from './ensemble-model.ts';
import { foldParams } from './folds.ts';
import type { Member } from './member.ts';
import { type EnsemblePlan, type Fitted, lossName, type MemberFit, type Training } from './member-fits.ts';

const autoParams = {
  ...inputParams,
  effort: param
    .choice('`best` fits more members on more folds, with smaller steps.', ['quick', 'best'])
    .default('quick'),
  numFolds: param.integer('The folds. By default, the effort and the rows decide.', { min: 2, max: 100 }).optional(),
  ...foldParams,
  seed: param.integer("Decides the folds and the members' sampling.", { min: 0, max: 2 ** 31 - 1 }).default(0),
};
const regressorParams = { ...autoParams, ...labelParams };
const classifierParams = { ...autoParams, ...classParams };

const LINEAR = 'linear';
const SCALED_WEIGHT = '#weight';
/** As 1 / C in scikit-learn. The search goes up or down from the first, for as long as that gains enough. */
const PENALTIES = [0.04, 0.2, 1, 5, 25, 125, 625];
const FIRST_PENALTY = 3;
const LEAST_GAIN = 0.001;

function encoderOf({ inputCols, categoricalCols, textCols }: ParamValues<typeof inputParams>): ColumnEncoder {
  return new ColumnEncoder({ inputCols, categoricalCols, textCols });
}

function linkOf({ classes }: Training): Link {
  if (!classes) return 'identity';
  return classes.classes.length === 2 ? { slope: 1 } : 'softmax';
}

function momentsOf(values: Float64Array): ReturnType<MomentSums['finish']> {
  const sums = new MomentSums();
  sums.addAll(values);
  return sums.finish('');
}

/**
 * A fold's model that never saw a class rules it out. Its errors on that class say nothing of the member, and its
 * log-odds would drown those of the other folds' models.
 */
function withoutBlindSpots({ labels, folds }: Training, { members, outOfFold }: Fitted): Fitted {
  const { list, isForward } = folds!;
  const seen = list.map(({ train }) => new Set(gatherNumbers(labels, train)));
  const most = Math.max(...seen.map(({ size }) => size));
  const isFair = list.flatMap(({ heldOut }, fold) => Array.from(heldOut, (row) => seen[fold]!.has(labels[row]!)));
  const weights = Float64Array.from(isFair, (fair, at) => Number(fair) * (outOfFold!.weights?.[at] ?? 1));
  return {
    members: members.map(({ name, models }) => ({
      name,
      models: models.filter((_, fold) => isForward || seen[fold]!.size === most),
    })),
    outOfFold: weights.some((weight) => weight > 0) ? { ...outOfFold!, weights } : outOfFold,
  };
}

abstract class Auto<Specs extends typeof regressorParams, Result extends EnsembleModel> extends Ensemble<
  Specs,
  Result
> {
  protected override checkParams(): void {
    const { inputCols, labelCol } = this.params;
    if (inputCols.includes(labelCol)) throw new UserError(`the label "${labelCol}" cannot be an input. Leave it out.`);
    encoderOf(this.params);
  }

  protected design(rowCount?: number): EnsemblePlan {
    const { effort, seed } = this.params;
    const { trees, hasLinear, numFolds } = portfolioFor(effort, rowCount);
    const prepare = encoderOf(this.params);
    const { treesCol, linearCol } = prepare.params;
    const [Trees, Linear] = this.isClassifier
      ? [LightGBMClassifier, LogisticRegression]
      : [LightGBMRegressor, LinearRegression];
    // Names of their own, since the table may hold another model's results.
    const results = {
      predictionCol: '#prediction',
      ...(this.isClassifier && { probabilityCol: '#probability', rawPredictionCol: '#score' }),
    };
    const members = new Map<string, Member>();
    for (const [name, settings] of trees)
      members.set(name, new Trees({ ...settings, ...results, featuresCol: treesCol, seed }));
    const solving = { standardization: false, solver: 'l-bfgs', maxIter: 2000, tol: 1e-4 } as const;
    if (hasLinear) members.set(LINEAR, new Linear({ ...solving, ...results, featuresCol: linearCol }));
    const reads = this.isClassifier ? 'score' : 'prediction';
    return { members, reads, numFolds: this.params.numFolds ?? numFolds, isBagged: true, prepare };
  }

  protected override inputs(): string[] {
    return [...this.params.inputCols];
  }

  /** @internal */
  override categoryColumns(): string[] {
    return [...this.params.categoricalCols];
  }

  /** @internal The members' weights have the mean 1, which the trees' penalties assume. */
  override async training(input: Table, given: FitContext): Promise<Training> {
    const training = await super.training(input, given);
    const { weightCol } = this.params;
    if (weightCol === undefined) return training;
    const { mean } = momentsOf(training.weights!);
    const weights = numbersOf(requireColumn(await training.table.schema(), weightCol));
    const scaled = {
      column: column(SCALED_WEIGHT, 'DOUBLE'),
      value: sql`${sql.id(weightCol)}::DOUBLE / ${mean}`,
      formula: formula([weights], ([values]) => values.map((weight) => weight / mean)),
    };
    return { ...training, table: derive(training.table, [scaled]) };
  }

  /** @internal The linear member chooses its penalty by its fold, as the trees choose their length. */
  override async fitMember(training: Training, given: MemberFit, foldModels?: Transformer[]): Promise<MemberResult> {
    const weightCol = training.weights && SCALED_WEIGHT;
    const fitWith = (params: object): Promise<MemberResult> =>
      super.fitMember(
        training,
        { ...given, estimator: given.estimator.withParams({ weightCol, ...params }) },
        foldModels,
      );
    if (given.name !== LINEAR) return fitWith({});
    if (given.fold === undefined) return fitWith({ regParam: foldModels!.at(-1)!.params.regParam });
    const { labels, weights, classes, folds } = training;
    const rows = folds!.list[given.fold]?.heldOut;
    if (!rows) return fitWith({});
    const targets = { labels: gatherNumbers(labels, rows), weights: weights && gatherNumbers(weights, rows) };
    // LinearRegression divides its penalty by the label's deviation.
    const unit = (classes ? 1 : momentsOf(labels).std || 1) / labels.length;
    const attempt = async (at: number): Promise<{ at: number; result: MemberResult; loss: number }> => {
      const result = await fitWith({ regParam: PENALTIES[at]! * unit });
      return { at, result, loss: lossOfMix([1], { ...targets, outputs: [result.heldOut!] }, linkOf(training)) };
    };
    let best = await attempt(FIRST_PENALTY);
    for (const step of [1, -1]) {
      for (let at = FIRST_PENALTY + step; at === best.at + step && at in PENALTIES; at += step) {
        const next = await attempt(at);
        if (next.loss < best.loss * (1 - LEAST_GAIN)) best = next;
      }
    }
    return best.result;
  }

  protected async combine(training: Training, all: Fitted): Promise<Omit<EnsembleState, 'reads'>> {
    const fitted = training.classes ? withoutBlindSpots(training, all) : all;
    const [link, outOfFold] = [linkOf(training), fitted.outOfFold!];
    const weights = greedyWeights(outOfFold, link);
    const members = fitted.members.map(({ name, models }, index) => ({
      name,
      // A member without weight is never asked, so its models need not be stored.
      models: weights[index]! > 0 ? models : [],
      weight: weights[index]!,
      loss: lossOfMix([1], { ...outOfFold, outputs: [outOfFold.outputs[index]!] }, link),
    }));
    const rows = training.context.plannedRows ?? training.labels.length;
    if (portfolioFor(this.params.effort, rows).isReduced) {
      const work = `${counted(members.length, 'member')} on ${counted(training.folds!.list.length, 'fold')}`;
      const more = this.params.effort === 'quick' ? " effort: 'best' fits more." : '';
      warn('fewerMembers', `${this.stageName} fits only ${work}, since there are ${counted(rows, 'row')}.${more}`);
    }
    return { members, link, lossName: lossName(training) };
  }
}

/** Learns classes from raw columns, with a weighted ensemble of boosted trees and a linear model. */
export class AutoClassifier extends Auto<typeof classifierParams, EnsembleClassificationModel> {
  static {
    registerBuiltIn(AutoClassifier, 'AutoClassifier', classifierParams);
  }
}

/** Learns a number from raw columns, with a weighted ensemble of boosted trees and a linear model. */
export class AutoRegressor extends Auto<typeof regressorParams, EnsembleRegressionModel> {
  static {
    registerBuiltIn(AutoRegressor, 'AutoRegressor', regressorParams);
  }
}
