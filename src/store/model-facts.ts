// What a run says about its model. Each is kept in the run's result, and drift and promotion in their nodes' facts too.

/** A version in the registry. */
export interface ModelId {
  /** The pipeline's name. */
  readonly name: string;
  readonly version: number;
}

/** The part of a model's facts by which its version is found. */
export interface Fingerprinted {
  /** Equal for two trainings that gave the very same model. A fold's model has none. */
  readonly fingerprint?: string;
}

/** How one input of the model differs between the training rows and the test rows. */
export interface InputDrift {
  readonly name: string;
  /** The population stability index, in which missing values and unseen categories each have a bin. */
  readonly psi: number;
  /** The share of rows that are null or NaN. */
  readonly nullRate: { readonly train: number; readonly test: number };
  /** For categories only: the test rows with one that training never saw. */
  readonly unseen?: { readonly rows: number; readonly examples: readonly string[] };
}

export interface Drift {
  /** How many test rows there are. */
  readonly rows: number;
  /** By falling PSI. */
  readonly inputs: readonly InputDrift[];
}

/** The share of the training rows and of the test rows that fall into one bin. */
export interface DriftBin {
  readonly label: string;
  readonly train: number;
  readonly test: number;
}

export const DRIFT_ID = 'model:drift';

export interface DriftFacts {
  readonly drift: Drift;
  /** The bins behind each PSI, in the order of `drift.inputs`. */
  readonly histograms: readonly (readonly DriftBin[])[];
}

/** Two models' scores on the same rows, which neither was fitted on. */
export interface Comparison {
  readonly on: 'val' | 'test';
  readonly rows: number;
  /** The rows that were left out, because one of the models had learned from them. */
  readonly excludedRows: number;
  readonly candidate: number;
  readonly current: number;
}

/** What the promotion rule decided. */
export interface Promotion {
  /** `unchanged`: the alias names this very model already. `refused`: no fair comparison exists. */
  readonly outcome: 'promoted' | 'rejected' | 'unchanged' | 'refused';
  /** The decision and its grounds, as a sentence. */
  readonly reason: string;
  readonly alias: string;
  readonly metric: string;
  readonly margin: number;
  /** The version that this run trained. */
  readonly candidate: number;
  /** The version that the alias named before. */
  readonly current?: number;
  readonly comparison?: Comparison;
}

export const PROMOTION_ID = 'promotion';

export interface PromotionFacts {
  readonly promotion: Promotion;
}

export interface ModelOutcome {
  /** The version that the run trained or predicted with. */
  readonly model?: ModelId;
  /** The class that the run's precision, recall and the like are about. */
  readonly positiveLabel?: string;
  readonly drift?: Drift;
  readonly promotion?: Promotion;
}
