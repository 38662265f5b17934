import type { NodeId } from '../../pipeline/node/node-id.ts';

/** How one input of the model differs between the training rows and the test rows. */
export interface InputDrift {
  readonly name: string;
  /** The population stability index, in which missing values and unseen categories each have a bin. */
  readonly psi: number;
  /** The share of rows that are null or NaN. */
  readonly nullRate: { readonly train: number; readonly test: number };
  /** For categorical inputs only: the test rows whose category training never saw. */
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

export interface DriftMetadata {
  readonly drift: Drift;
  /** The bins behind each PSI, in the order of `drift.inputs`. */
  readonly histograms: readonly (readonly DriftBin[])[];
}

export const DRIFT_ID: NodeId<DriftMetadata> = 'model:drift';
export const DRIFT_LIMITS_ID: NodeId = 'model:drift-limits';
