import { showValue } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { positiveIndexOf } from './classes.ts';
import { type FeatureMatrix, namesOf } from './features.ts';
import { type FitContext, foldStatesOf } from './fit-context.ts';
import type { ParamInput, ParamSpecs, ParamValues } from './param.ts';
import type { Scores } from './prediction-model.ts';
import { ClassificationModel, type ClassifierState, type PredictorState, RegressionModel } from './prediction-model.ts';
import {
  Classifier,
  type ClassifierSpecs,
  classesOf,
  classifierParams,
  type PredictorSpecs,
  predictorParams,
  Regressor,
} from './predictor.ts';
import { registerStage } from './registry.ts';
import { blame, warnOfUnusedParam } from './stage-error.ts';
import {
  checkValidationClasses,
  readTrainingData,
  requireMemory,
  type TrainingColumns,
  type TrainingData,
  validationColumns,
} from './training-data.ts';

export interface LabelledRows {
  /** A list of numbers for each row. NaN is the missing value. */
  readonly features: number[][];
  /** For a classifier, class indices. */
  readonly labels: number[];
  /** All 1 without a `weightCol`. */
  readonly weights: number[];
}

/** What the `fit` of your own predictor learns from. */
export interface Training extends LabelledRows, Pick<FitContext, 'onProgress'> {
  readonly featureNames: readonly string[];
  /** Rows to stop early by, where a split gives any. */
  readonly validation?: LabelledRows;
  /** In a refit on all rows: what `fit` returned for each fold. */
  readonly foldStates?: readonly unknown[];
}

export interface PredictorRecipe<Specs extends ParamSpecs, State, Rows, Result> {
  /** The name under which it is saved. Loading finds it once the module that defines it is imported. */
  readonly name: string;
  /** Beside those that every predictor has, such as `featuresCol` and `labelCol`. */
  readonly params?: Specs;
  /** Gives the model's state, which must be data. */
  fit(training: Rows, params: ParamValues<Specs>): State | Promise<State>;
  /** Predicts one row. */
  predict(features: number[], params: ParamValues<Specs>, state: State): Result;
}

/** A model's state, with what the user's `fit` returned. */
type Learned<Base, State> = Base & { readonly learned: State };

type AnyParams<Specs extends ParamSpecs> = ParamValues<Specs & PredictorSpecs>;

function specsOf<Own extends ParamSpecs, Common extends ParamSpecs>(
  { name, params }: { readonly name: string; readonly params?: Own },
  common: Common,
): Own & Common {
  const taken = Object.keys(params ?? {}).find((key) => Object.hasOwn(common, key));
  if (taken === undefined) return { ...common, ...(params as Own) };
  throw new UserError(`${name}: every predictor has the param ${taken} already. Leave it out of params.`);
}

function rowOf(matrix: FeatureMatrix, row: number): number[] {
  const { rowCount, size, values } = matrix;
  if (matrix.layout === 'dense') return Array.from({ length: size }, (_, feature) => values[feature * rowCount + row]!);
  const dense = new Array<number>(size).fill(0);
  for (let at = matrix.offsets[row]!; at < matrix.offsets[row + 1]!; at++) dense[matrix.indices[at]!] = values[at]!;
  return dense;
}

function labelledRows({ features, labels, weights }: TrainingData): LabelledRows {
  const { rowCount, size } = features;
  requireMemory(rowCount * (size + 8) * 8, rowCount, size);
  return {
    features: Array.from(labels, (_, row) => rowOf(features, row)),
    labels: Array.from(labels),
    weights: Array.from(labels, (_, row) => weights?.[row] ?? 1),
  };
}

/** Reads the rows with the checks that a built-in predictor makes, and hands them to the user's `fit`. */
async function learnWith<Specs extends ParamSpecs, State, Extra extends { readonly classes?: readonly string[] }>(
  recipe: PredictorRecipe<Specs, State, Training & NoInfer<Extra>, unknown>,
  params: AnyParams<Specs>,
  table: Table,
  context: FitContext,
  extra: Extra & Pick<TrainingColumns, 'classValues'>,
): Promise<Learned<PredictorState, State>> {
  const columns: TrainingColumns = { ...(params as ParamValues<PredictorSpecs>), classValues: extra.classValues };
  const data = await readTrainingData(table, columns);
  const { space } = data;
  const validating = await validationColumns(context.validation, columns, space);
  const validation = validating && (await readTrainingData(context.validation!, validating));
  if (validation && extra.classes) checkValidationClasses(validation.labels, extra.classes.length);
  const { weights, ...rows } = labelledRows(data);
  let readsWeights = false;
  const training = {
    ...extra,
    ...rows,
    get weights(): number[] {
      readsWeights = true;
      return weights;
    },
    featureNames: namesOf(space, columns.featuresCol),
    validation: validation && labelledRows(validation),
    foldStates: foldStatesOf<Learned<object, State>>(context, 'learned')?.map(({ learned }) => learned),
    onProgress: context.onProgress,
  };
  const learned = await recipe.fit(training, params);
  if (data.weights && !readsWeights) warnOfUnusedParam(recipe.name, 'weightCol', 'a fit that reads its weights');
  return { space, learned };
}

/** `size` numbers for each row. */
function scoreRows(size: number, predict: (row: number[]) => ArrayLike<number>): Scores {
  return {
    compute(matrix) {
      const results = Array.from({ length: matrix.rowCount }, (_, row) => predict(rowOf(matrix, row)));
      return Array.from({ length: size }, (_, index) => Float64Array.from(results, (result) => result[index]!));
    },
  };
}

function wrongResult(name: string, expected: string, result: unknown): unknown {
  return blame(name, new UserError(`predict must return ${expected}, but returned ${showValue(result)}.`));
}

function areProbabilities(result: ArrayLike<number> | undefined, count: number): boolean {
  if (result?.length !== count) return false;
  const items = Array.from(result);
  return items.every((item) => item >= 0 && item <= 1) && Math.abs(items.reduce((sum, item) => sum + item) - 1) < 1e-4;
}

/** Makes the class of a regressor of your own. Its model holds what `fit` returned, as `state.learned`. */
export function defineRegressor<State, Specs extends ParamSpecs = Record<never, never>>(
  recipe: PredictorRecipe<Specs, State, Training, number>,
): new (
  params?: ParamInput<Specs & PredictorSpecs>,
) => Regressor<Specs & PredictorSpecs, RegressionModel<Specs & PredictorSpecs, Learned<PredictorState, State>>> {
  class DefinedModel extends RegressionModel<Specs & PredictorSpecs, Learned<PredictorState, State>> {
    override worksRowByRow(): boolean {
      return true;
    }

    protected scores(): Scores {
      const predict = (row: number[]): number[] => {
        const result = recipe.predict(row, this.params, this.state.learned);
        if (typeof result === 'number') return [result];
        throw wrongResult(recipe.name, 'a number', result);
      };
      return scoreRows(1, predict);
    }
  }
  class Defined extends Regressor<Specs & PredictorSpecs, DefinedModel> {
    protected async learn(table: Table, _schema: Schema, context: FitContext): Promise<DefinedModel> {
      return new DefinedModel(this.params, await learnWith(recipe, this.params, table, context, {}));
    }
  }
  const specs = specsOf(recipe, predictorParams);
  registerStage(DefinedModel, `${recipe.name}Model`, specs);
  registerStage(Defined, recipe.name, specs);
  return Defined;
}

/** Makes the class of a classifier of your own, whose `predict` gives the probability of each class, by index. */
export function defineClassifier<State, Specs extends ParamSpecs = Record<never, never>>(
  recipe: PredictorRecipe<
    Specs,
    State,
    Training & { readonly classes: readonly string[]; readonly positiveIndex: number },
    ArrayLike<number>
  >,
): new (
  params?: ParamInput<Specs & ClassifierSpecs>,
) => Classifier<
  Specs & ClassifierSpecs,
  ClassificationModel<Specs & ClassifierSpecs, Learned<ClassifierState, State>>
> {
  class DefinedModel extends ClassificationModel<Specs & ClassifierSpecs, Learned<ClassifierState, State>> {
    override worksRowByRow(): boolean {
      return true;
    }

    protected scores(): Scores {
      return scoreRows(this.numClasses, (row) => {
        const result = recipe.predict(row, this.params, this.state.learned);
        if (areProbabilities(result, this.numClasses)) return result;
        throw wrongResult(recipe.name, `${this.numClasses} probabilities that add up to 1`, result);
      });
    }

    protected readonly link = 'identity';
  }
  class Defined extends Classifier<Specs & ClassifierSpecs, DefinedModel> {
    protected async learn(table: Table, _schema: Schema, context: FitContext): Promise<DefinedModel> {
      const known = await classesOf(this, table, context);
      const classes = { ...known, positiveIndex: positiveIndexOf(known, known.positiveLabel) };
      return new DefinedModel(this.params, {
        ...known,
        ...(await learnWith(recipe, this.params, table, context, classes)),
      });
    }
  }
  const specs = specsOf(recipe, classifierParams);
  registerStage(DefinedModel, `${recipe.name}Model`, specs);
  registerStage(Defined, recipe.name, specs);
  return Defined;
}
