import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import type { Contributions } from '../core/contributions.ts';
import type { Link } from '../core/link.ts';
import type { ParamValues } from '../core/param.ts';
import type { Scores } from '../core/prediction-model.ts';
import { ClassificationModel, type ClassifierState, RegressionModel } from '../core/prediction-model.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { derive } from '../memory/derived.ts';
import { byPosition } from '../memory/narrowed.ts';
import { FittedTrees, type TreeState } from './fitted-trees.ts';
import { classScores, linkOf, predictions, scaleOf } from './scoring/scorer.ts';
import { treeContributions } from './tree-contributions.ts';
import type { TreeClassifierSpecs, TreeSpecs } from './tree-params.ts';

// Boosting keeps the raw score of every training row, so those rows need not go through the trees again.

export type TreeClassifierState = TreeState & ClassifierState;

async function withContributions(
  scored: Table,
  schema: Schema,
  { featuresCol, featuresShapCol }: ParamValues<TreeSpecs>,
  state: TreeState & Partial<ClassifierState>,
): Promise<Table> {
  if (featuresShapCol === undefined) return scored;
  const features = requireColumn(schema, featuresCol);
  return derive(scored, [await FittedTrees.of(state).contributions(featuresShapCol, features, state.classes)]);
}

export abstract class TreeRegressionModel<Specs extends TreeSpecs> extends RegressionModel<Specs, TreeState> {
  /** The model in LightGBM's text format, which LightGBM opens in any language. */
  get booster(): string {
    return this.state.booster;
  }

  /** The iterations that the model holds. After early stopping, the last is the best. */
  get iterationCount(): number {
    return FittedTrees.of(this.state).iterationCount;
  }

  /** Each feature's total `gain`, or its number of splits with `split`. */
  importances(type?: string): Importance[] {
    return FittedTrees.of(this.state).importances(this.featureNames, type);
  }

  /** @internal */
  protected override describeImportances(type: string): Importances {
    return FittedTrees.of(this.state).describeImportances(this.featureNames, type);
  }

  /** @internal */
  protected override describeContributions(features: Column): Promise<Contributions> {
    return treeContributions(this, features, scaleOf(FittedTrees.of(this.state).forest));
  }

  protected scores(features: Column): Promise<Scores> {
    const trees = FittedTrees.of(this.state);
    return trees.scores(features, 'predictions', ([raw]) => [predictions(trees.forest, raw!)]);
  }

  /** @internal The score of rows whose raw scores are known, by their position. */
  knownScore([raw]: Float64Array[]): Sql {
    return denseItem(
      byPosition([predictions(FittedTrees.of(this.state).forest, raw!)], () => digest(this.booster)),
      0,
    );
  }

  protected override async apply(table: Table, schema: Schema): Promise<Table> {
    return withContributions(await super.apply(table, schema), schema, this.params, this.state);
  }
}

export abstract class TreeClassificationModel<Specs extends TreeClassifierSpecs> extends ClassificationModel<
  Specs,
  TreeClassifierState
> {
  /** The model in LightGBM's text format, which LightGBM opens in any language. */
  get booster(): string {
    return this.state.booster;
  }

  /** The iterations that the model holds. After early stopping, the last is the best. */
  get iterationCount(): number {
    return FittedTrees.of(this.state).iterationCount;
  }

  /** Each feature's total `gain`, or its number of splits with `split`. */
  importances(type?: string): Importance[] {
    return FittedTrees.of(this.state).importances(this.featureNames, type);
  }

  /** @internal */
  protected override describeImportances(type: string): Importances {
    return FittedTrees.of(this.state).describeImportances(this.featureNames, type);
  }

  /** @internal */
  protected override describeContributions(features: Column): Promise<Contributions> {
    return treeContributions(this, features, this.link);
  }

  protected scores(features: Column): Promise<Scores> {
    return FittedTrees.of(this.state).scores(features, 'classes', (raw) => this.#classScores(raw));
  }

  #classScores(raw: Float64Array[]): Float64Array[] {
    const scores = classScores(FittedTrees.of(this.state).forest, raw);
    return this.state.isReversed ? scores.toReversed() : scores;
  }

  /** @internal The score of rows whose raw scores are known, by their position. */
  knownScore(raw: Float64Array[]): Sql {
    return byPosition(this.#classScores(raw), () => digest(this.booster));
  }

  protected get link(): Link {
    return linkOf(FittedTrees.of(this.state).forest);
  }

  protected override async apply(table: Table, schema: Schema): Promise<Table> {
    return withContributions(await super.apply(table, schema), schema, this.params, this.state);
  }
}
