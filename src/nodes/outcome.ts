import type { Threshold } from '../models/predictions.ts';
import type { Promotion } from '../models/registry/aliases.ts';
import type { ModelId } from '../models/registry/versions.ts';
import type { NodeId } from '../pipeline/node/node-id.ts';
import type { Products } from '../store/checkpoints.ts';
import type { DataType, StoredResult } from '../store/runs.ts';
import { DRIFT_ID, type Drift } from './drift/ids.ts';
import { PREDICT_ID, THRESHOLD_ID } from './model/ids.ts';
import { type EvaluationMetadata, evaluateId } from './post/ids.ts';
import { PROMOTION_ID } from './promotion/ids.ts';
import { DATA_TYPES } from './steps.ts';

/** What a run's result says about its model. */
export interface ModelOutcome {
  /** The version that the run trained or predicted with. */
  readonly model?: ModelId;
  /** The class that the run's precision, recall and the like are about. */
  readonly positiveLabel?: string;
  /** What `model.threshold` gave for that model. */
  readonly threshold?: Threshold;
  readonly drift?: Drift;
  readonly promotion?: Promotion;
}

/** Gives the metadata of a run's node, if that node has finished. */
export type MetadataOf = <Metadata>(id: NodeId<Metadata>) => Metadata | undefined;

export function metadataIn(checkpoints: ReadonlyMap<string, Products | undefined>): MetadataOf {
  return <Metadata>(id: NodeId<Metadata>) => checkpoints.get(id)?.metadata as Metadata | undefined;
}

/** The evaluations of a run, in the order of the splits. */
export function evaluationsOf(metadataOf: MetadataOf): [DataType, EvaluationMetadata][] {
  return DATA_TYPES.flatMap((dataType): [DataType, EvaluationMetadata][] => {
    const evaluation = metadataOf(evaluateId(dataType));
    return evaluation ? [[dataType, evaluation]] : [];
  });
}

export function metricsOf(metadataOf: MetadataOf): StoredResult['metrics'] {
  return Object.fromEntries(
    evaluationsOf(metadataOf).flatMap(([split, { metrics }]) => (metrics ? [[split, metrics]] : [])),
  );
}

export function outcomeOf(metadataOf: MetadataOf): Omit<ModelOutcome, 'model'> {
  return {
    positiveLabel: evaluationsOf(metadataOf).findLast(([, each]) => each.positiveLabel !== undefined)?.[1]
      .positiveLabel,
    threshold: (metadataOf(THRESHOLD_ID) ?? metadataOf(PREDICT_ID) ?? metadataOf(evaluateId('test'))?.diagnostics)
      ?.threshold,
    drift: metadataOf(DRIFT_ID)?.drift,
    promotion: metadataOf(PROMOTION_ID)?.promotion,
  };
}

export function thresholdText({ value, positiveLabel, reason }: Threshold): string {
  return `The threshold for ${JSON.stringify(positiveLabel)} is ${value}. ${reason}`;
}
