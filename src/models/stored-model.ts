import type { Importances, Leaderboard, LearningCurve } from '../ml/core/predictor-contract.ts';
import type { Products, With } from '../store/checkpoints.ts';
import type { Store } from '../store/store.ts';
import type { Column, Schema } from '../table/schema.ts';
import type { JsonObject } from '../values/json.ts';
import type { ModelContract } from './model-contract.ts';
import type { PredictionLayout, Threshold } from './predictions.ts';

// What a model's checkpoint holds beside its stages.

export interface EncoderMetadata {
  /** The label's column before it is encoded. */
  readonly original: Column;
  readonly encoded: Column;
  /** Whether `encoded.meta.labels` are the original's values as text, one for one. */
  readonly isIndex: boolean;
}

/** What a model without features would say: the training labels' mean, or each class's share of them. */
export type Prior = { readonly mean: number } | { readonly shares: readonly number[] };

/** The contributions of the columns that count most, in a sample of the training rows. */
export interface ShapSummary {
  readonly score: string;
  readonly rowCount: number;
  /** How many columns there are in all. */
  readonly count: number;
  readonly columns: readonly {
    readonly name: string;
    /** The mean size of its contributions. */
    readonly importance: number;
    /** Each row's contribution, unless there are more than two classes. */
    readonly values?: readonly number[];
    /** For a column of numbers, where each row's stands among them, from 0 to 100. */
    readonly ranks?: readonly (number | null)[];
  }[];
}

/** What the report shows of a model. It is small, and goes wherever the model's metadata goes. */
export interface ModelSummary {
  readonly prior?: Prior;
  readonly importances?: Importances & { readonly count: number };
  readonly shap?: ShapSummary;
  readonly leaderboard?: Leaderboard;
  readonly learningCurve?: LearningCurve & { readonly iterations: readonly number[] };
}

export interface ModelMetadata extends ModelContract, PredictionLayout {
  /** Equal for two trainings that gave the very same model. A fold's model has none. */
  readonly fingerprint?: string;
  readonly names: { readonly estimator: string; readonly preprocess?: string; readonly encoder?: string };
  /** How many fold models are averaged. Absent for one model. */
  readonly members?: number;
  /** Of test predictions: the columns that tell their rows apart. */
  readonly keys?: readonly string[];
  /** What `model.threshold` gave. */
  readonly threshold?: Threshold;
  /** The training run's, if an input is a zoned time, whose hour and day depend on it. */
  readonly timeZone?: string;
  readonly encoder?: EncoderMetadata;
  readonly summary?: ModelSummary;
  /** What tuning chose for keys of parameters.yml. The features to predict on must be built with the same. */
  readonly params?: JsonObject;
}

/** What a model remembers of its training rows. */
export interface TrainingRecord<Profile = unknown> {
  /** The columns that tell the rows apart. */
  readonly keys: readonly string[];
  /** The joined rows' columns, without the label's. */
  readonly schema: Schema;
  /** What tuning chose for the params from which the joined rows are built. */
  readonly inputParams: Readonly<Record<string, unknown>>;
  /** For measuring drift. */
  readonly profiles: readonly Profile[];
}

export function loadTrainingRecord<Profile>(store: Store, { attachments }: Products): Promise<TrainingRecord<Profile>> {
  return store.objects.getRecord(attachments!.training!);
}

/** The names of a member's stages, in their order. */
export function memberNames({ names }: ModelMetadata): string[] {
  return [names.preprocess, names.estimator].filter((name) => name !== undefined);
}

/** The name of a fitted stage's file, in a checkpoint and in the output folder. */
export function modelFile(name: string, member?: number): string {
  return member === undefined ? `${name}.model.json` : `${name}.fold${member}.model.json`;
}

export type FittedProducts = With<ModelMetadata, Products>;
