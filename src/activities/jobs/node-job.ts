import { hostname } from 'node:os';
import { redactor } from '../../config/secrets.ts';
import { unsealSecrets } from '../../config/typed-secrets.ts';
import { machineMemory } from '../../native/machine-limits.ts';
import type { Node } from '../../pipeline/node/node.ts';
import { runNode } from '../../pipeline/node/run-node.ts';
import { finished, Scope, type Upstream } from '../../pipeline/node/scope.ts';
import { problemsOf } from '../../pipeline/problems.ts';
import { openSession, type Session } from '../../pipeline/session.ts';
import { computingVersions } from '../../pipeline/versions.ts';
import { buildGraph } from '../../planner/graph.ts';
import { earlierResults } from '../../planner/planner.ts';
import type { SavedCheckpoint } from '../../store/checkpoints.ts';
import { pinObjects } from '../../store/holds.ts';
import type { Execution } from '../../store/runs.ts';
import { configureDatabase } from '../../table/duckdb/database.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import { parseSize } from '../../values/format.ts';
import type { NodeTask } from '../../workflows/contract.ts';
import { JobError, type JobResources } from '../compute.ts';
import { explainFault, isRetryable } from '../faults.ts';
import type { LoadedPlan } from '../load-plan.ts';
import { checkpointsOf, loadPlan } from '../load-plan.ts';

function releaseOf(versions: Execution['versions']): string | undefined {
  return versions.cairnml?.split('+')[0];
}

/** Another release may make other nodes of the same pipeline, or compute other results for them. */
function requireVersion({ versions }: Execution): void {
  const [planned, own] = [releaseOf(versions), releaseOf(computingVersions())];
  if (planned === own) return;
  // Worth another attempt, because during an upgrade the next worker may be of the right version.
  throw new JobError(
    `the worker on ${hostname()} has cairnml ${own}, but the run was planned with ${planned}. ` +
      'After an upgrade, resume the run. Otherwise install one version on both, or give each its own taskQueue in engine.yml.',
    true,
  );
}

async function upstreamOf(session: Session, loaded: LoadedPlan, nodeId: string): Promise<Map<string, Upstream>> {
  const { nodes, twins } = loaded.plan;
  const upstream = await earlierResults(session);
  await mapInBatches(nodes.find(({ id }) => id === nodeId)!.waitsFor, async (id) => {
    const checkpoints = await checkpointsOf(loaded, id);
    if (checkpoints) upstream.set(id, finished(checkpoints));
  });
  for (const [twin, owner] of Object.entries(twins)) if (upstream.has(owner)) upstream.set(twin, upstream.get(owner)!);
  return upstream;
}

/** The rest is for Node itself, and for what DuckDB does not count. */
const USABLE_MEMORY = 0.75;

/** A job's part of engine.yml's memory, or of the container's if that is less. */
function shareOf(memory: string | undefined, share: number): string {
  const wanted = memory === undefined ? Number.POSITIVE_INFINITY : parseSize(memory)!;
  return `${Math.ceil((Math.min(wanted, machineMemory() * USABLE_MEMORY) * share) / 1000)}KB`;
}

export function describeFailure({ code, settings }: Session, node: Node, cause: unknown): JobError {
  const error = explainFault(cause);
  const message = problemsOf(node.step, error).map((problem) => code.places.describe(problem));
  return new JobError(redactor(settings.config)(message.join('\n')), isRetryable(error, node.isRemote), { cause });
}

export function useResources({ settings }: Session, resources: JobResources): Promise<void> {
  const { timeZone, memory, threads = Number.POSITIVE_INFINITY } = settings.config.engine;
  return configureDatabase({
    timeZone,
    threads: Math.min(threads, resources.threads),
    memory: shareOf(memory, resources.share),
  });
}

/** A task's run, its nodes, and the results that it waited for. */
export async function openTask({
  run,
  nodeId,
}: NodeTask): Promise<{ session: Session; nodes: readonly Node[]; upstream: Map<string, Upstream> }> {
  const loaded = await loadPlan(run);
  const { store, plan, execution } = loaded;
  requireVersion(execution);
  pinObjects(store, plan.request.runId);
  // A worker that lacks the key fails at the run's first step, and not at the one that needs the credential.
  unsealSecrets(plan.config);
  const session = await openSession(store, plan);
  return { session, nodes: buildGraph(session).nodes, upstream: await upstreamOf(session, loaded, nodeId) };
}

/** Runs one node of a planned run. */
export async function nodeJob(task: NodeTask, resources: JobResources): Promise<SavedCheckpoint> {
  const { run, nodeId, part } = task;
  const { session, nodes, upstream } = await openTask(task);
  await useResources(session, resources);
  const node = nodes.find(({ id }) => id === nodeId);
  if (!node) {
    throw new JobError(
      `the pipeline's code gives other steps here than when it was planned: ${nodeId} is gone.`,
      false,
    );
  }
  try {
    const scope = new Scope({ session, node, part, upstream, isPlanning: false });
    return await Promise.race([runNode(scope, run.execution, resources), resources.uncaught ?? []].flat());
  } catch (error) {
    throw describeFailure(session, node, error);
  }
}
