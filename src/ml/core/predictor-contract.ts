import type { Sql } from '../../table/sql.ts';
import type { Classes } from './classes.ts';
import type { ContributionsOf } from './contributions.ts';

export interface Importance {
  readonly name: string;
  readonly importance: number;
}

export interface Importances {
  /** What the numbers are, for people. */
  readonly measure: string;
  readonly features: readonly Importance[];
}

/** A score after each iteration of a fit. */
export interface LearningCurve {
  readonly metric: string;
  readonly train?: readonly number[];
  readonly validation?: readonly number[];
}

export interface MemberSummary {
  readonly name: string;
  /** Its share in an average, or its coefficient or its share of the importances in a model on top. */
  readonly weight?: number;
  readonly loss?: number;
}

/** The members of an ensemble. */
export interface Leaderboard {
  /** What the losses are, for people. */
  readonly lossName?: string;
  readonly members: readonly MemberSummary[];
}

/** What a classifier or regressor declares that it reads and gives. Only a fitted one knows its classes. */
export interface Predictor extends Partial<Classes> {
  readonly task: 'classification' | 'regression';
  readonly labelCol: string;
  readonly weightCol?: string;
  /** The prediction is of the label column's kind: a quantity, a class index, or one of `classValues`. */
  readonly predictionCol: string;
  readonly probabilityCol?: string;
  readonly learningCurve?: LearningCurve;
  readonly leaderboard?: Leaderboard;
  readonly contributions?: ContributionsOf;
  /** The columns that it reads, if its params do not name them. `known` lists the candidates. */
  inputs?(known: readonly string[]): string[];
  /** The index of the predicted class for a dense vector of probabilities, under the model's thresholds. */
  decide?(probability: Sql, classes: Classes): Sql;
  /** `treeType` chooses between the measures of a tree model. */
  importances?(treeType: string): Importances;
}
