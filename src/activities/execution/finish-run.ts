import { messageOf } from '../../errors/user-error.ts';
import { isAllowed, type Warning } from '../../errors/warnings.ts';
import { findVersion, type ModelVersion, registerModel } from '../../models/registry/versions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import { type MetadataOf, type ModelOutcome, metadataIn, metricsOf, outcomeOf } from '../../nodes/outcome.ts';
import { byNode, partId, partsOf } from '../../pipeline/node/node-id.ts';
import type { PlannedNode } from '../../pipeline/plan.ts';
import { reusedParts } from '../../pipeline/plan.ts';
import { reportRun } from '../../report/report-run.ts';
import { loadCheckpoint, type SavedCheckpoint, summaryOf } from '../../store/checkpoints.ts';
import { savePointer } from '../../store/experiments.ts';
import { type ExecutionRef, type NodeOutcome, resumeCommand, type StoredResult } from '../../store/runs.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import type { Ending } from '../../workflows/contract.ts';
import { explainFault } from '../faults.ts';
import { type LoadedPlan, loadPlan } from '../load-plan.ts';
import { writeOutputs } from './write-outputs.ts';

interface Done {
  readonly node: PlannedNode;
  readonly outcome: NodeOutcome;
  readonly checkpoint?: SavedCheckpoint;
}

/** What the planner reused, under what the activities recorded, under what the workflow saw. */
async function outcomesOf({ plan, records, execution }: LoadedPlan, seen: Ending['outcomes']): Promise<NodeOutcome[]> {
  const reused = plan.nodes.flatMap((node) =>
    reusedParts(node).flatMap((checkpoint, part): NodeOutcome => {
      const id = partId(node.id, node.partsFrom === undefined ? undefined : part);
      return { id, stage: node.stage, status: 'reused', ms: 0, checkpoint };
    }),
  );
  const recorded = (await records.nodes(execution.number).all()).flatMap(({ id, stage, status, ms, checkpoint }) =>
    checkpoint ? { id, stage, status, ms, checkpoint } : [],
  );
  return [...new Map([...reused, ...recorded, ...seen].map((outcome) => [outcome.id, outcome])).values()];
}

/** In the plan's order, with the nodes that never started. */
async function gather({ store, plan }: LoadedPlan, outcomes: Ending['outcomes']): Promise<Done[]> {
  const checkpoints = new Map<string, SavedCheckpoint>();
  await mapInBatches(outcomes, async ({ id, checkpoint }) => {
    if (checkpoint) checkpoints.set(id, await loadCheckpoint(store, checkpoint));
  });
  const outcomesFor = byNode(plan.nodes, outcomes);
  return plan.nodes.flatMap((node) => {
    const own = outcomesFor.get(node.id)!;
    // A hold-out split has no folds, so there is nothing to call skipped.
    const hasNoParts = partsOf(node.partsFrom, (id) => checkpoints.get(id) ?? { parts: 1 }).length === 0;
    if (own.length === 0 && !hasNoParts) own.push({ id: node.id, stage: node.stage, status: 'skipped', ms: 0 });
    return own.map((outcome) => {
      const checkpoint = checkpoints.get(outcome.id);
      return { node, checkpoint, outcome: { ...outcome, ...(checkpoint && summaryOf(checkpoint)) } };
    });
  });
}

function warningsOf({ plan }: LoadedPlan, done: readonly Done[]): Warning[] {
  const all = [...plan.warnings, ...done.flatMap(({ checkpoint }) => checkpoint?.warnings ?? [])];
  return [...new Map(all.map((warning) => [warning.message, warning])).values()].filter(
    (warning) => !isAllowed(plan.allow, warning),
  );
}

/** Only a completed run registers its model, because a version cannot be given its metrics later. */
async function versionOf(
  { store, plan: { experiment }, planHash }: LoadedPlan,
  done: readonly Done[],
  metadataOf: MetadataOf,
  { runId, status, metrics }: Pick<StoredResult, 'runId' | 'status' | 'metrics'>,
): Promise<ModelVersion | undefined> {
  const { node, checkpoint } = done.find((each) => each.node.handover && each.checkpoint) ?? {};
  if (!checkpoint) return undefined;
  const fingerprint = metadataOf<ModelMetadata>(node!.id)!.fingerprint!;
  return node!.handover === 'model' && status === 'completed'
    ? registerModel(store, { fingerprint, experiment, runId, metrics, plan: planHash, checkpoint: checkpoint.hash })
    : findVersion(store, experiment.pipeline, fingerprint);
}

/** For the client of a run with a remote store, whose workers leave the output folder alone. */
export async function writeRunOutputs(loaded: LoadedPlan, result: StoredResult): Promise<void> {
  await writeOutputs(loaded, await gather(loaded, result.nodes), result);
}

/** Brings the output folder up to date, hands the model and predictions on to later runs, and records the result. */
export async function finishRun(run: ExecutionRef, ending: Ending): Promise<StoredResult> {
  const loaded = await loadPlan(run);
  const { store, records, plan, planHash } = loaded;
  // An earlier attempt may have got to the end, or the run was ended by force.
  const recorded = await records.result(run.execution);
  if (recorded) return recorded;
  if (!(await records.claimEnd(run.execution, 'workflow')))
    return records.endWithoutWorkflow(run.execution, 'cancelled', null);
  const { runId } = run;
  const { outputDir, experiment } = plan;
  const done = await gather(loaded, await outcomesOf(loaded, ending.outcomes));
  const metadataOf = metadataIn(new Map(done.map(({ node, checkpoint }) => [node.id, checkpoint])));
  const metrics = metricsOf(metadataOf);
  const finishedAt = new Date().toISOString();
  let { failure } = ending;
  if (!store.storage.isRemote) {
    await writeOutputs(loaded, done, { status: ending.status, metrics }).catch((error: unknown) => {
      if (ending.status === 'cancelled') return;
      failure ??= { message: `the outputs could not be written to ${outputDir}: ${messageOf(explainFault(error))}` };
    });
  }
  const status = failure ? 'failed' : ending.status;
  for (const { node, checkpoint } of done) {
    if (!node.handover || !checkpoint) continue;
    await savePointer(store, {
      kind: node.handover,
      experiment,
      runId,
      finishedAt,
      isComplete: status === 'completed',
      plan: planHash,
      checkpoint: checkpoint.hash,
    });
  }
  const stage = done.find(({ outcome }) => outcome.id === failure?.node)?.node.stage;
  const error = failure ? { ...failure, stage, resume: resumeCommand(plan.request) } : null;
  const nodes = done.map(({ outcome }) => outcome);
  const version = await versionOf(loaded, done, metadataOf, { runId, status, metrics });
  const ended: StoredResult & ModelOutcome = {
    runId,
    status,
    outputDir,
    metrics,
    nodes,
    warnings: warningsOf(loaded, done),
    error,
    finishedAt,
    model: version && { name: version.name, version: version.version },
    ...outcomeOf(metadataOf),
  };
  if (status === 'completed') await store.storage.remove(`snapshots/${runId}`);
  return records.end(run.execution, await reportRun(store, plan, run.execution, ended));
}
