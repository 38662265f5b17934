import { callKernel, denseOutput } from '../../table/duckdb/kernel-call.ts';
import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import type { ParamValues } from '../core/param.ts';
import { ClassificationModel, type ClassifierState, RegressionModel } from '../core/prediction-model.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import { FittedTrees, type TreeState } from './fitted-trees.ts';
import { classScores, predictions, probabilities } from './scoring/scorer.ts';
import type { TreeClassifierSpecs, TreeSpecs } from './tree-params.ts';

// Boosting keeps the raw score of every training row, so those rows need not go through the trees again.

/** A dense vector of each row's numbers, by the row's position in the table. `identity` stands for the numbers. */
function byPosition(identity: string, columns: readonly Float64Array[]): Sql {
  return callKernel(
    {
      identity: () => digest(['byPosition', identity]),
      output: denseOutput(columns.length),
      run(chunk) {
        const rows = chunk.numbers(0);
        return columns.map((column) => gather(column, rows));
      },
    },
    [sql`(row_number() OVER () - 1)::DOUBLE`],
  );
}

function gather(column: Float64Array, rows: Float64Array): Float64Array {
  const numbers = new Float64Array(rows.length);
  for (let index = 0; index < rows.length; index++) numbers[index] = column[rows[index]!]!;
  return numbers;
}

export type TreeClassifierState = TreeState & ClassifierState;

async function withContributions(
  scored: Table,
  schema: Schema,
  { featuresCol, featuresShapCol }: ParamValues<TreeSpecs>,
  state: TreeState & Partial<ClassifierState>,
): Promise<Table> {
  if (featuresShapCol === undefined) return scored;
  const features = requireColumn(schema, featuresCol);
  return scored.withColumns([await FittedTrees.of(state).contributions(featuresShapCol, features, state.classes)]);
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

  protected async score(features: Column): Promise<Sql> {
    const trees = FittedTrees.of(this.state);
    return denseItem(await trees.scores(features, 1, ([raw]) => [predictions(trees.forest, raw!)]), 0);
  }

  /** @internal The score of rows whose raw scores are known, by their position. */
  knownScore([raw]: Float64Array[]): Sql {
    return denseItem(byPosition(this.booster, [predictions(FittedTrees.of(this.state).forest, raw!)]), 0);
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

  protected score(features: Column): Promise<Sql> {
    return FittedTrees.of(this.state).scores(features, this.numClasses, (raw) => this.#classScores(raw));
  }

  #classScores(raw: Float64Array[]): Float64Array[] {
    const scores = classScores(FittedTrees.of(this.state).forest, raw);
    return this.state.isReversed ? scores.toReversed() : scores;
  }

  /** @internal The score of rows whose raw scores are known, by their position. */
  knownScore(raw: Float64Array[]): Sql {
    return byPosition(this.booster, this.#classScores(raw));
  }

  protected probability(rawPrediction: Sql): Sql {
    return probabilities(FittedTrees.of(this.state).forest, rawPrediction);
  }

  protected override async apply(table: Table, schema: Schema): Promise<Table> {
    return withContributions(await super.apply(table, schema), schema, this.params, this.state);
  }
}
