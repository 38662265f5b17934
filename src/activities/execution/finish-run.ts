import { messageOf } from '../../errors/user-error.ts';
import { isAllowed, type Warning } from '../../errors/warnings.ts';
import type { EvaluationFacts } from '../../nodes/post/evaluate.ts';
import { removeSnapshots } from '../../pipeline/node/snapshots.ts';
import type { PlannedNode } from '../../pipeline/plan.ts';
import { reportRun } from '../../report/report-run.ts';
import { loadCheckpoint, type SavedCheckpoint, summaryOf } from '../../store/checkpoints.ts';
import { saveHandover } from '../../store/experiments.ts';
import { type ExecutionRef, type NodeOutcome, resumeCommand, type StoredResult } from '../../store/runs.ts';
import { nodeIdOf } from '../../values/part-id.ts';
import { partsOf } from '../../values/parts.ts';
import type { Ending } from '../../workflows/contract.ts';
import { explainFault } from '../faults.ts';
import { type LoadedPlan, loadPlan } from '../load-plan.ts';
import { exportOutputs } from './export-outputs.ts';
import { settleModel } from './model-outcome.ts';

interface Done {
  readonly node: PlannedNode;
  readonly outcome: NodeOutcome;
  readonly checkpoint?: SavedCheckpoint;
}

/** In the plan's order, with the nodes that never started. */
async function gather({ store, plan }: LoadedPlan, outcomes: Ending['outcomes']): Promise<Done[]> {
  const loading = outcomes.flatMap(({ id, checkpoint }) =>
    checkpoint ? loadCheckpoint(store, checkpoint).then((loaded) => [id, loaded] as const) : [],
  );
  const checkpoints = new Map(await Promise.all(loading));
  return plan.nodes.flatMap((node) => {
    const own = outcomes.filter(
      ({ id }) => id === node.id || (node.partsFrom !== undefined && nodeIdOf(id) === node.id),
    );
    // A hold-out split has no folds, so there is nothing to call skipped.
    const hasNoParts = partsOf(node.partsFrom, (id) => checkpoints.get(id) ?? { parts: 1 }).length === 0;
    if (own.length === 0 && !hasNoParts) own.push({ id: node.id, stage: node.stage, status: 'skipped', ms: 0 });
    own.sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
    return own.map((outcome) => {
      const checkpoint = checkpoints.get(outcome.id);
      return { node, checkpoint, outcome: { ...outcome, ...(checkpoint && summaryOf(checkpoint)) } };
    });
  });
}

function metricsOf(done: readonly Done[]): StoredResult['metrics'] {
  const entries = done.flatMap(({ node, checkpoint }) => {
    const metrics = node.stage === 'post' && (checkpoint?.facts as EvaluationFacts | undefined)?.metrics;
    return metrics ? [[node.dataType, metrics]] : [];
  });
  return Object.fromEntries(entries);
}

function warningsOf({ plan }: LoadedPlan, done: readonly Done[]): Warning[] {
  const all = [...plan.warnings, ...done.flatMap(({ checkpoint }) => checkpoint?.warnings ?? [])];
  return [...new Map(all.map((warning) => [warning.message, warning])).values()].filter(
    (warning) => !isAllowed(plan.allow, warning),
  );
}

async function writeOutputs(
  { store, plan }: LoadedPlan,
  done: readonly Done[],
  metrics: StoredResult['metrics'],
): Promise<void> {
  for (const { node, checkpoint } of done)
    if (checkpoint) await exportOutputs(store, plan.outputDir, node.exports, checkpoint);
  if (Object.keys(metrics).length === 0) return;
  const files = { 'metrics.json': await store.objects.put(Buffer.from(`${JSON.stringify(metrics, null, 2)}\n`)) };
  await exportOutputs(store, plan.outputDir, [{ filesIn: '08_reporting' }], { files });
}

/** For the client of a run with a remote store, whose workers leave the output folder alone. */
export async function writeRunOutputs(loaded: LoadedPlan, { nodes, metrics }: StoredResult): Promise<void> {
  await writeOutputs(loaded, await gather(loaded, nodes), metrics);
}

/** Brings the output folder up to date, hands the model and predictions on to later runs, and records the result. */
export async function finishRun(run: ExecutionRef, ending: Ending): Promise<StoredResult> {
  const loaded = await loadPlan(run);
  const { store, records, plan, planHash } = loaded;
  // An earlier attempt may have got to the end, or the run was ended by force.
  const recorded = await records.result(run.execution);
  if (recorded) return recorded;
  const { runId } = run;
  const { outputDir, experiment } = plan;
  const done = await gather(loaded, ending.outcomes);
  const metrics = metricsOf(done);
  const finishedAt = new Date().toISOString();
  let failure: { message: string; node?: string } | undefined = ending.failure;
  if (ending.status !== 'cancelled' && !store.storage.isRemote) {
    await writeOutputs(loaded, done, metrics).catch((error: unknown) => {
      failure ??= { message: `the outputs could not be written to ${outputDir}: ${messageOf(explainFault(error))}` };
    });
  }
  const status = failure ? 'failed' : ending.status;
  for (const { node, checkpoint } of done) {
    if (!node.handover || !checkpoint) continue;
    await saveHandover(store, {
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
  const ended: StoredResult = {
    runId,
    status,
    outputDir,
    metrics,
    nodes,
    warnings: warningsOf(loaded, done),
    error,
    finishedAt,
    ...(await settleModel(loaded, done, { runId, status, metrics })),
  };
  if (status === 'completed') await removeSnapshots(store, runId);
  const result = await reportRun(store, plan, run.execution, ended);
  await records.results.set(String(run.execution), result);
  return result;
}
