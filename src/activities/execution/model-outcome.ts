import { findVersion, type ModelVersion, registerModel } from '../../models/registry/versions.ts';
import type { EvaluationFacts } from '../../nodes/post/evaluate.ts';
import type { PlannedNode } from '../../pipeline/plan.ts';
import type { Checkpoint, SavedCheckpoint } from '../../store/checkpoints.ts';
import {
  DRIFT_ID,
  type DriftFacts,
  type Fingerprinted,
  type ModelOutcome,
  PROMOTION_ID,
  type PromotionFacts,
} from '../../store/model-facts.ts';
import type { StoredResult } from '../../store/runs.ts';
import type { LoadedPlan } from '../load-plan.ts';

interface Finished {
  readonly node: Pick<PlannedNode, 'id' | 'stage' | 'handover'>;
  readonly checkpoint?: SavedCheckpoint;
}

type Ending = Pick<StoredResult, 'runId' | 'status' | 'metrics'>;

/** Only a completed run registers its model, because a version cannot be given its metrics later. */
async function versionOf(
  { store, plan: { experiment }, planHash }: LoadedPlan,
  done: readonly Finished[],
  { runId, status, metrics }: Ending,
): Promise<ModelVersion | undefined> {
  const { node, checkpoint } = done.find((finished) => finished.node.handover && finished.checkpoint) ?? {};
  if (!checkpoint) return undefined;
  const fingerprint = (checkpoint.facts as Fingerprinted).fingerprint!;
  return node!.handover === 'model' && status === 'completed'
    ? registerModel(store, { fingerprint, experiment, runId, metrics, plan: planHash, checkpoint: checkpoint.hash })
    : findVersion(store, experiment.pipeline, fingerprint);
}

/** Registers the model that a run trained, and gathers what its result says about models. */
export async function settleModel(
  loaded: LoadedPlan,
  done: readonly Finished[],
  ending: Ending,
): Promise<ModelOutcome> {
  const factsOf = (id: string): Checkpoint['facts'] => done.find(({ node }) => node.id === id)?.checkpoint?.facts;
  const version = await versionOf(loaded, done, ending);
  return {
    model: version && { name: version.name, version: version.version },
    positiveLabel: done
      .map(({ node }) =>
        node.stage === 'post' ? (factsOf(node.id) as EvaluationFacts | undefined)?.positiveLabel : undefined,
      )
      .findLast((label) => label !== undefined),
    drift: (factsOf(DRIFT_ID) as DriftFacts | undefined)?.drift,
    promotion: (factsOf(PROMOTION_ID) as PromotionFacts | undefined)?.promotion,
  };
}
