import { type Column, column, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { vectorSqlType } from '../../table/vector.ts';
import type { Derived } from '../memory/derived.ts';
import { derive, formula } from '../memory/derived.ts';
import { featuresOf } from '../memory/readers.ts';
import { type Classes, classValue, decide, decidedPositive, positiveIndexOf } from './classes.ts';
import type { FeatureMatrix } from './features.ts';
import { denseMatrix, type FeatureSpace, namesOf, requireSameFeatures } from './features.ts';
import type { ClassifierSpecs, PredictorSpecs } from './predictor.ts';
import type { Importances, LearningCurve, Predictor } from './predictor-contract.ts';
import { Model } from './transformer.ts';

export interface PredictorState {
  readonly space: FeatureSpace;
  readonly learningCurve?: LearningCurve;
}

export interface ClassifierState extends PredictorState, Classes {}

/** How a model scores a batch of rows: one array for a regressor, and one for each class for a classifier. */
export interface Scores {
  compute(features: FeatureMatrix): readonly Float64Array[];
  /** Stands for `compute` in a fingerprint. Leave it out for the user's code. */
  readonly identity?: () => string;
}

/** A column's numbers, as SQL or as a formula. */
type Score = Omit<Derived, 'column'>;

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

  /** The raw scores of features that have passed the checks. */
  protected abstract scores(features: Column): Scores | Promise<Scores>;

  /** @internal Adds the output columns from raw scores, which a fit may know already. */
  abstract withScores(table: Table, score: Score): Table;

  protected async apply(table: Table, schema: Schema): Promise<Table> {
    const { space } = this.state;
    const features = requireSameFeatures(schema, this.params.featuresCol, space);
    const { compute, identity } = await this.scores(features);
    const isNumber = this.describePredictor().task === 'regression';
    const score = ([matrix]: [FeatureMatrix]): Float64Array | FeatureMatrix => {
      const scores = denseMatrix(compute(matrix), matrix.rowCount);
      return isNumber ? scores.values : scores;
    };
    return this.withScores(table, { formula: formula([featuresOf(features, space.size)], score, identity) });
  }
}

export abstract class RegressionModel<
  Specs extends PredictorSpecs = PredictorSpecs,
  State extends PredictorState = PredictorState,
> extends PredictionModel<Specs, State> {
  withScores(table: Table, score: Score): Table {
    return derive(table, [{ column: column(this.params.predictionCol, 'DOUBLE'), ...score }]);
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
  withScores(table: Table, score: Score): Table {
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
    const vector = (name: string): Column => column(name, vectorSqlType(meta.vector), meta);
    const predicted = column(predictionCol, 'DOUBLE', { ...(!classValues && { labels: classes }), ...meaning });
    return [
      { column: vector(rawPredictionCol), ...score },
      { column: vector(probabilityCol), value: this.probability(sql.id(rawPredictionCol)) },
      { column: predicted, value: prediction },
    ].reduce((rows, derived) => derive(rows, [derived]), table);
  }
}
