import { digest } from '../values/digest.ts';
import type { Records } from './record.ts';
import type { Store } from './store.ts';

/** The runs of one pipeline with the same values for `subdirOrder`, the run date apart. */
export interface Experiment {
  readonly pipeline: string;
  readonly subdirs: readonly string[];
}

/** What a run leaves for later ones: a model for `predict`, or test predictions for `evaluate`. */
export type HandoverKind = 'model' | 'predictions';

export interface Handover {
  readonly kind: HandoverKind;
  readonly experiment: Experiment;
  readonly runId: string;
  readonly finishedAt: string;
  /** The object that holds that run's plan. */
  readonly plan: string;
  readonly checkpoint: string;
}

export function handovers(store: Store, kind: HandoverKind): Records<Handover> {
  return store.records(`experiments/${kind}`);
}

function prefixOf(experiment: Experiment): string {
  return digest(experiment).slice(0, 16);
}

/** Names sort by experiment, then by time. */
export function handoverName({ experiment, finishedAt, runId }: Handover): string {
  return `${prefixOf(experiment)}-${finishedAt.replace(/\D/g, '')}-${digest(runId).slice(0, 8)}`;
}

export function saveHandover(store: Store, handover: Handover): Promise<void> {
  return handovers(store, handover.kind).set(handoverName(handover), handover);
}

export async function newestHandover(
  store: Store,
  kind: HandoverKind,
  experiment: Experiment,
): Promise<Handover | undefined> {
  const records = handovers(store, kind);
  const name = (await records.names()).findLast((candidate) => candidate.startsWith(prefixOf(experiment)));
  return name === undefined ? undefined : records.get(name);
}
