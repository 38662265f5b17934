import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { declaredSpace, layoutOf, plannedVectorColumn } from '../core/features.ts';
import type { FitContext, FitResult } from '../core/fit-context.ts';
import type { ParamValues } from '../core/param.ts';
import { Classifier, classesOf, Regressor } from '../core/predictor.ts';
import { checkValidationClasses } from '../core/training-data.ts';
import { noLinearContributions, type TreeState } from './fitted-trees.ts';
import { isOn, type NativeParams } from './lightgbm/native-params.ts';
import { checkIndicator, fitTrees, type TreeTask } from './training/fit-trees.ts';
import { oneSidedParams } from './training/param-effects.ts';
import { nativeParamsOf, type Settings } from './training/settings.ts';
import type { TreeClassificationModel, TreeClassifierState, TreeRegressionModel } from './tree-models.ts';
import type { TreeClassifierSpecs, TreeSpecs } from './tree-params.ts';

type TreeModel = TreeRegressionModel<TreeSpecs> | TreeClassificationModel<TreeClassifierSpecs>;

/** Checks what tree models add to a predictor's params, and gives the column of SHAP values if it is asked for. */
async function treeColumns(schema: Schema, params: ParamValues<TreeSpecs>, settings: Settings): Promise<Column[]> {
  const features = requireColumn(schema, params.featuresCol);
  checkIndicator(schema, params.validationIndicatorCol);
  const native = await nativeParamsOf(params, settings, declaredSpace(features));
  if (params.featuresShapCol === undefined) return [];
  if (isOn(native.linear_tree)) throw noLinearContributions();
  return [plannedVectorColumn(params.featuresShapCol, layoutOf(features) === 'sparse' ? 'sparse' : 'dense')];
}

function fitResult<Fitted extends TreeModel>(
  model: Fitted,
  table: Table,
  { validation }: FitContext,
  scores: Float64Array[] | undefined,
): FitResult<Fitted> {
  const isEnough = scores && model.params.featuresShapCol === undefined;
  return {
    model,
    train: isEnough
      ? table.withSchema(() => model.withScores(table, { value: model.knownScore(scores) }))
      : model.transform(table),
    validation: validation && model.transform(validation),
  };
}

export abstract class TreeRegressor<Specs extends TreeSpecs, Fitted extends TreeModel> extends Regressor<
  Specs,
  Fitted
> {
  /** The objective and its metric are the squared error, unless these settings name others. */
  protected abstract settings(featureCount: number): Settings;
  protected abstract readonly modelClass: new (
    params: ParamValues<Specs>,
    state: TreeState,
  ) => Fitted;

  protected override async outputColumns(schema: Schema): Promise<Column[]> {
    return [...(await super.outputColumns(schema)), ...(await treeColumns(schema, this.params, this.settings(1)))];
  }

  protected async learn(table: Table, schema: Schema, context: FitContext): Promise<Fitted> {
    return (await this.learnAndTransform(table, schema, context)).model;
  }

  protected override async learnAndTransform(
    table: Table,
    schema: Schema,
    context: FitContext,
  ): Promise<FitResult<Fitted>> {
    const task: TreeTask = { stage: this, settings: (count) => this.settings(count), objective: {} };
    const { state, scores } = await fitTrees(task, table, schema, context);
    return fitResult(new this.modelClass(this.params, state), table, context, scores);
  }
}

export abstract class TreeClassifier<Specs extends TreeClassifierSpecs, Fitted extends TreeModel> extends Classifier<
  Specs,
  Fitted
> {
  protected abstract settings(featureCount: number): Settings;
  protected abstract readonly modelClass: new (
    params: ParamValues<Specs>,
    state: TreeClassifierState,
  ) => Fitted;

  /** The objective and the metric for this many classes. */
  protected objective(numClasses: number): NativeParams {
    return numClasses === 2
      ? { objective: 'binary', metric: 'binary_logloss' }
      : { objective: 'multiclass', metric: 'multi_logloss', num_class: numClasses };
  }

  protected override async outputColumns(schema: Schema): Promise<Column[]> {
    return [...(await super.outputColumns(schema)), ...(await treeColumns(schema, this.params, this.settings(1)))];
  }

  protected async learn(table: Table, schema: Schema, context: FitContext): Promise<Fitted> {
    return (await this.learnAndTransform(table, schema, context)).model;
  }

  protected override async learnAndTransform(
    table: Table,
    schema: Schema,
    context: FitContext,
  ): Promise<FitResult<Fitted>> {
    const oneSided = oneSidedParams(await nativeParamsOf(this.params, this.settings(1), undefined));
    const known = await classesOf(this, table, context, oneSided);
    const { classes, classValues, positiveLabel } = known;
    const objective = this.objective(classes.length);
    // Boosting treats both classes alike to the last bit. A forest's rounding, and so its ties, depend on their order.
    const isReversed =
      (oneSided.length > 0 || objective.objective === 'regression') &&
      classes.length === 2 &&
      positiveLabel === classes[0];
    const task: TreeTask = {
      stage: this,
      settings: (count) => this.settings(count),
      objective,
      classValues: isReversed ? (classValues ?? [0, 1]).toReversed() : classValues,
      checkValidation: (labels) => checkValidationClasses(labels, classes.length),
    };
    const { state, scores } = await fitTrees(task, table, schema, context);
    const model = new this.modelClass(this.params, { ...state, ...known, ...(isReversed && { isReversed }) });
    return fitResult(model, table, context, scores);
  }
}
