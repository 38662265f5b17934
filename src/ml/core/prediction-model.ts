import type { Column, Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { decide } from './decide.ts';
import { type FeatureSpace, namesOf, requireSameFeatures } from './features.ts';
import type { ClassifierSpecs, PredictorSpecs } from './predictor-params.ts';
import { Model } from './transformer.ts';

export interface Importance {
  readonly name: string;
  readonly importance: number;
}

/** A score after each iteration of a fit. */
export interface LearningCurve {
  readonly metric: string;
  readonly train?: readonly number[];
  readonly validation?: readonly number[];
}

export interface PredictorState {
  readonly space: FeatureSpace;
  readonly learningCurve?: LearningCurve;
}

export interface ClassifierState extends PredictorState {
  /** The name of each class, by index. */
  readonly classes: readonly string[];
}

/** A fitted classifier or regressor. */
export abstract class PredictionModel<
  Specs extends PredictorSpecs = PredictorSpecs,
  State extends PredictorState = PredictorState,
> extends Model<Specs, State> {
  get numFeatures(): number {
    return this.state.space.size;
  }

  get featureNames(): readonly string[] {
    return namesOf(this.state.space, this.params.featuresCol);
  }

  get learningCurve(): LearningCurve | undefined {
    return this.state.learningCurve;
  }

  /** How much each feature counts, in the order of the features. */
  abstract importances(type?: string): Importance[];

  /** The raw score from the checked features: a DOUBLE for a regressor, and a dense vector by class for a classifier. */
  protected abstract score(features: Column): Sql | Promise<Sql>;

  /** @internal Adds the output columns from raw scores, which a fit may know already. */
  abstract withScores(table: Table, score: Sql): Table;

  protected async apply(table: Table, schema: Schema): Promise<Table> {
    const features = requireSameFeatures(schema, this.params.featuresCol, this.state.space);
    return this.withScores(table, await this.score(features));
  }
}

export abstract class RegressionModel<
  Specs extends PredictorSpecs = PredictorSpecs,
  State extends PredictorState = PredictorState,
> extends PredictionModel<Specs, State> {
  withScores(table: Table, score: Sql): Table {
    return table.withColumn(this.params.predictionCol, score);
  }
}

export abstract class ClassificationModel<
  Specs extends ClassifierSpecs = ClassifierSpecs,
  State extends ClassifierState = ClassifierState,
> extends PredictionModel<Specs, State> {
  get classes(): readonly string[] {
    return this.state.classes;
  }

  get numClasses(): number {
    return this.classes.length;
  }

  /** The dense vector of probabilities, from that of raw scores. */
  protected abstract probability(rawPrediction: Sql): Sql;

  // A step for each column, so that the score is computed once.
  withScores(table: Table, score: Sql): Table {
    const { rawPredictionCol, probabilityCol, predictionCol } = this.params;
    const meta = { vector: { layout: 'dense', size: this.numClasses, names: this.classes } } as const;
    const prediction = decide(this.params, sql.id(probabilityCol), this.numClasses);
    return table
      .withColumns([{ name: rawPredictionCol, value: score, meta }])
      .withColumns([{ name: probabilityCol, value: this.probability(sql.id(rawPredictionCol)), meta }])
      .withColumns([{ name: predictionCol, value: prediction, meta: { labels: this.classes } }]);
  }
}
