import type { Table } from '../../table/table.ts';
import type { Label } from './classes.ts';
import type { Transformer } from './transformer.ts';

export interface FitProgress {
  readonly done: number;
  readonly total: number;
  readonly unit: string;
  readonly validationScore?: { readonly name: string; readonly value: number; readonly higherIsBetter: boolean };
}

/** Where a long fit keeps its work, so that another attempt can go on from there. */
export interface Snapshots {
  readonly everyMs: number;
  load(name: string): Promise<Uint8Array | undefined>;
  save(name: string, bytes: Uint8Array): Promise<void>;
}

/** One stage's share of the snapshots, kept apart from other stages' by a prefix on each name. */
export function prefixedSnapshots(prefix: string, snapshots: Snapshots): Snapshots {
  return {
    everyMs: snapshots.everyMs,
    load: (name) => snapshots.load(prefix + name),
    save: (name, bytes) => snapshots.save(prefix + name, bytes),
  };
}

/** One fit of an ensemble's member: without a fold's rows, or else on all. */
export interface MemberFitId {
  readonly name: string;
  readonly fold?: number;
}

export interface MemberResult {
  readonly model?: Transformer;
  /** The member's outputs for the fold's rows. */
  readonly heldOut?: readonly Float64Array[];
  /** Stands for the rows that it was fitted on. */
  readonly rows: string;
}

/** What a fit may use beside its training rows. */
export interface FitContext {
  /** Rows for early stopping and validation scores. */
  readonly validation?: Table;
  /** The tables give their rows in the same order each time, so results may be attached by position. */
  readonly stableOrder?: boolean;
  /** There are at least this many classes, even if these rows lack one. */
  readonly numClasses?: number;
  /** @internal What a pipeline knows of its label: the numbers in all its rows, and the class that its metrics are about. */
  readonly label?: { readonly name: string; readonly values?: readonly number[]; readonly positiveLabel?: Label };
  /** In a refit on all rows: this estimator's models from the folds, which had validation rows to stop early by. */
  readonly foldModels?: readonly Transformer[];
  /** @internal Some training rows are copies of others, as after oversampling. */
  readonly hasCopies?: boolean;
  /** @internal The hidden columns in which a pipeline has put its split's groups or times. */
  readonly splitColumns?: readonly string[];
  /** @internal The rows that an ensemble plans its work for, so that all of a pipeline's folds have the same members. */
  readonly plannedRows?: number;
  /** @internal The result of one of an ensemble's fits, if another activity has made it. */
  memberResults?(ensemble: object, fit: MemberFitId): Promise<MemberResult | undefined>;
  /** The callback may throw, to stop the fit. */
  onProgress?(progress: FitProgress): void;
  /** Asks for validation scores even where early stopping needs none. */
  readonly wantsValidationScores?: boolean;
  readonly snapshots?: Snapshots;
}

export interface FitResult<Fitted> {
  readonly model: Fitted;
  /** The estimator's own output for its training rows, which for target encoding is not the model's. */
  readonly train: Table;
  readonly validation?: Table;
}

/** The folds' model states, if all have `field`. They may lack it when a user's estimator passes its context on. */
export function foldStatesOf<State>({ foldModels }: FitContext, field: keyof State): State[] | undefined {
  const states = foldModels?.map((model): State => Reflect.get(model, 'state'));
  return states?.length && states.every((state) => field in Object(state)) ? states : undefined;
}
