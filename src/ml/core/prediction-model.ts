import type { Column, Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { type Classes, classValue, decide, decidedPositive, positiveIndexOf } from './classes.ts';
import { type FeatureSpace, namesOf, requireSameFeatures } from './features.ts';
import type { ClassifierSpecs, PredictorSpecs } from './predictor.ts';
import type { Importances, LearningCurve, Predictor } from './predictor-contract.ts';
import { Model } from './transformer.ts';

export interface PredictorState {
  readonly space: FeatureSpace;
  readonly learningCurve?: LearningCurve;
}

export interface ClassifierState extends PredictorState, Classes {}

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

  /** @internal How much each feature counts, in the order of the features, if this kind of model can tell. */
  protected describeImportances?(treeType: string): Importances;

  /** @internal */
  override describePredictor(): Predictor {
    const { labelCol, weightCol, predictionCol } = this.params;
    const importances = this.describeImportances?.bind(this);
    return { task: 'regression', labelCol, weightCol, predictionCol, learningCurve: this.learningCurve, importances };
  }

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

  /** @internal */
  override describePredictor(): Predictor {
    const { classes, classValues } = this.state;
    const named = this.params.positiveLabel ?? this.state.positiveLabel;
    return {
      ...super.describePredictor(),
      task: 'classification',
      probabilityCol: this.params.probabilityCol,
      classes,
      classValues,
      positiveLabel: decidedPositive(this.state, named),
      // Models of earlier releases name no positive class, and keep their threshold on class 1.
      decide: (probability, layout) =>
        decide(this.params, probability, layout.classes.length, positiveIndexOf(layout, named ?? classes[1])),
    };
  }

  // A step for each column, so that the score is computed once.
  withScores(table: Table, score: Sql): Table {
    const { rawPredictionCol, probabilityCol, predictionCol } = this.params;
    const { classes, classValues } = this.state;
    const predictor = this.describePredictor();
    const isDefault = predictor.positiveLabel === decidedPositive(this.state, undefined);
    const meaning = {
      ...(classValues && { classValues }),
      ...(!isDefault && { positiveLabel: predictor.positiveLabel }),
    };
    const meta = { vector: { layout: 'dense', size: classes.length, names: classes }, ...meaning } as const;
    const prediction = classValue(this.state, predictor.decide!(sql.id(probabilityCol), this.state));
    return table
      .withColumns([{ name: rawPredictionCol, value: score, meta }])
      .withColumns([{ name: probabilityCol, value: this.probability(sql.id(rawPredictionCol)), meta }])
      .withColumns([
        { name: predictionCol, value: prediction, meta: { ...(!classValues && { labels: classes }), ...meaning } },
      ]);
  }
}
