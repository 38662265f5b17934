import { UserError } from '../../errors/user-error.ts';
import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { declaredSpace, layoutOf, plannedVectorColumn } from '../core/features.ts';
import type { FitContext, FitResult } from '../core/fit-context.ts';
import type { ParamValues } from '../core/param.ts';
import { Classifier, Regressor } from '../core/predictor.ts';
import type { TreeState } from './fitted-trees.ts';
import type { NativeParams } from './lightgbm/native-params.ts';
import { fitTrees, type TreeTask } from './training/fit-trees.ts';
import { checkIndicator } from './training/row-sources.ts';
import { nativeParamsOf, type Settings } from './training/settings.ts';
import type { TreeClassificationModel, TreeClassifierState, TreeRegressionModel } from './tree-models.ts';
import type { TreeClassifierSpecs, TreeSpecs } from './tree-params.ts';

type TreeModel = TreeRegressionModel<TreeSpecs> | TreeClassificationModel<TreeClassifierSpecs>;

/** Checks what tree models add to a predictor's params, and gives the column of SHAP values if it is asked for. */
async function treeColumns(schema: Schema, params: ParamValues<TreeSpecs>, settings: Settings): Promise<Column[]> {
  const features = requireColumn(schema, params.featuresCol);
  checkIndicator(schema, params.validationIndicatorCol);
  await nativeParamsOf(params, settings, declaredSpace(features));
  if (params.featuresShapCol === undefined) return [];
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
      ? table.withSchema(() => model.withScores(table, model.knownScore(scores)))
      : model.transform(table),
    validation: validation && model.transform(validation),
  };
}

export abstract class TreeRegressor<Specs extends TreeSpecs, Fitted extends TreeModel> extends Regressor<
  Specs,
  Fitted
> {
  /** Unless they name an objective and its metric, both are the squared error. */
  protected abstract settings(featureCount: number): Settings;
  protected abstract createModel(state: TreeState): Fitted;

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
    const task: TreeTask = { params: this.params, settings: (count) => this.settings(count), objective: () => ({}) };
    const { state, scores } = await fitTrees(task, table, schema, context);
    return fitResult(this.createModel(state), table, context, scores);
  }
}

export abstract class TreeClassifier<Specs extends TreeClassifierSpecs, Fitted extends TreeModel> extends Classifier<
  Specs,
  Fitted
> {
  protected abstract settings(featureCount: number): Settings;
  protected abstract createModel(state: TreeClassifierState): Fitted;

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
    let classes: string[] = [];
    const objective: TreeTask['objective'] = (train, validation) => {
      classes = this.classesOf(schema, train, context);
      if (validation && this.classesOf(schema, validation, { numClasses: classes.length }).length > classes.length) {
        throw new UserError(
          `the validation rows have a class beyond the ${classes.length} of the training rows. Stratify the split.`,
        );
      }
      return this.objective(classes.length);
    };
    const task: TreeTask = { params: this.params, settings: (count) => this.settings(count), objective };
    const { state, scores } = await fitTrees(task, table, schema, context);
    return fitResult(this.createModel({ ...state, classes }), table, context, scores);
  }
}
