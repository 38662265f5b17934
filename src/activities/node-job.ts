import { redactor } from '../config/secrets.ts';
import type { Node } from '../pipeline/node.ts';
import type { Plan } from '../pipeline/plan.ts';
import { earlierResults } from '../pipeline/planner.ts';
import { problemsOf } from '../pipeline/problems.ts';
import { runNode } from '../pipeline/run-node.ts';
import { finished, Scope, type Upstream } from '../pipeline/scope.ts';
import type { Session } from '../pipeline/session.ts';
import { buildGraph } from '../stages/graph.ts';
import { openSession } from '../stages/open-session.ts';
import { loadCheckpoint, type SavedCheckpoint } from '../store/checkpoints.ts';
import { configureDatabase } from '../table/database.ts';
import type { NodeTask } from '../workflows/contract.ts';
import { JobError, type JobResources } from './compute.ts';
import { explainFault, isPassing } from './faults.ts';
import { loadPlan } from './load-plan.ts';

async function upstreamOf(
  session: Session,
  { twins }: Plan,
  inputs: NodeTask['inputs'],
): Promise<Map<string, Upstream>> {
  const upstream = await earlierResults(session);
  for (const [id, hashes] of Object.entries(inputs)) {
    upstream.set(id, finished(await Promise.all(hashes.map((hash) => loadCheckpoint(session.store, hash)))));
  }
  for (const [twin, owner] of Object.entries(twins)) if (upstream.has(owner)) upstream.set(twin, upstream.get(owner)!);
  return upstream;
}

/** `2GB` and a half give `1GB`. */
function shareOf(memory: string | undefined, share: number): string | undefined {
  return memory?.replace(/^[\d.]+/, (size) => (Number(size) * share).toFixed(6));
}

function describeFailure({ code, settings }: Session, node: Node, cause: unknown): JobError {
  const error = explainFault(cause);
  const message = problemsOf(node.step, error).map((problem) => code.places.describe(problem));
  return new JobError(redactor(settings.config)(message.join('\n')), isPassing(error, node.isRemote));
}

/** Runs one node of a planned run. */
export async function nodeJob(
  { run, nodeId, part, inputs }: NodeTask,
  resources: JobResources,
): Promise<SavedCheckpoint> {
  const { store, plan } = await loadPlan(run);
  const { timeZone, memory, threads = Number.POSITIVE_INFINITY } = plan.config.engine;
  await configureDatabase({
    timeZone,
    threads: Math.min(threads, resources.threads),
    memory: shareOf(memory, resources.share),
  });
  const session = await openSession(store, plan);
  const node = buildGraph(session).nodes.find(({ id }) => id === nodeId);
  if (!node)
    throw new JobError(
      `the pipeline's code gives other steps here than when it was planned: ${nodeId} is gone.`,
      false,
    );
  const scope = new Scope({
    session,
    node,
    part,
    upstream: await upstreamOf(session, plan, inputs),
    isPlanning: false,
  });
  try {
    return await runNode(scope, run.execution, resources);
  } catch (error) {
    throw describeFailure(session, node, error);
  }
}
