import { type Column, column, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { vectorSqlType } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import type { Derived } from '../memory/derived.ts';
import { derive, formula } from '../memory/derived.ts';
import { featuresOf } from '../memory/readers.ts';
import { type Classes, classValue, decide, decidedPositive, positiveIndexOf } from './classes.ts';
import type { Contributions } from './contributions.ts';
import type { FeatureMatrix } from './features.ts';
import { denseMatrix, type FeatureSpace, namesOf, requireSameFeatures } from './features.ts';
import type { Link } from './link.ts';
import { probabilitySql, toProbabilities } from './link.ts';
import type { ClassifierSpecs, ClassParams, PredictorSpecs } from './predictor.ts';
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

  /** @internal How the raw scores split among the features, if this kind of model can tell. */
  protected describeContributions?(features: Column): Contributions | Promise<Contributions>;

  /** @internal */
  override describePredictor(): Predictor {
    const { labelCol, weightCol, predictionCol } = this.params;
    const importances = this.describeImportances?.bind(this);
    const contributions = this.describeContributions?.bind(this);
    const { learningCurve } = this;
    return { task: 'regression', labelCol, weightCol, predictionCol, learningCurve, importances, contributions };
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

  /** How the raw scores become probabilities. */
  protected abstract readonly link: Link;

  /** @internal */
  get scale(): Link {
    return this.link;
  }

  /** @internal */
  override describePredictor(): Predictor {
    return { ...super.describePredictor(), ...describeClassifier(this.params, this.state) };
  }

  withScores(table: Table, score: Score): Table {
    return withClassColumns(table, this.params, this.state, score, this.link);
  }
}

/** What a fitted classifier declares beside what any predictor does. */
export function describeClassifier(
  params: ClassParams,
  state: Classes,
): Required<Pick<Predictor, 'task' | 'decide'>> & Partial<Predictor> {
  const { classes, classValues } = state;
  const named = params.positiveLabel ?? state.positiveLabel;
  return {
    task: 'classification',
    probabilityCol: params.probabilityCol,
    classes,
    classValues,
    positiveLabel: decidedPositive(state, named),
    // Models of earlier releases name no positive class, and keep their threshold on class 1.
    decide: (probability, layout) =>
      decide(params, probability, layout.classes.length, positiveIndexOf(layout, named ?? classes[1])),
  };
}

/** Adds a classifier's raw scores, probabilities and prediction. Each is a step, so that the score is computed once. */
export function withClassColumns(table: Table, params: ClassParams, state: Classes, score: Score, link: Link): Table {
  const { rawPredictionCol, probabilityCol, predictionCol } = params;
  const { classes, classValues } = state;
  const { positiveLabel, decide } = describeClassifier(params, state);
  const meaning = {
    ...(classValues && { classValues }),
    ...(positiveLabel !== decidedPositive(state, undefined) && { positiveLabel }),
  };
  const meta = { vector: { layout: 'dense', size: classes.length, names: classes }, ...meaning } as const;
  const vector = (name: string): Column => column(name, vectorSqlType(meta.vector), meta);
  const raw = vector(rawPredictionCol);
  const probability: Derived = {
    column: vector(probabilityCol),
    value: probabilitySql(link, sql.id(rawPredictionCol), classes.length),
    formula: formula(
      [featuresOf(raw, classes.length)],
      ([scores]) => toProbabilities(link, scores),
      () => digest(link),
    ),
  };
  const prediction: Derived = {
    column: column(predictionCol, 'DOUBLE', { ...(!classValues && { labels: classes }), ...meaning }),
    value: classValue(state, decide(sql.id(probabilityCol), state)),
  };
  return [{ column: raw, ...score }, probability, prediction].reduce((rows, derived) => derive(rows, [derived]), table);
}
